"""Integer models, solved on top of the checks."""
