"""Two-stage problems from one deterministic model a scenario."""
