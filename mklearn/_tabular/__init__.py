"""The recipe for raw tables: relevances, training, calibration and explanations."""
