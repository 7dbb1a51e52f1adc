"""What a first-stage decision costs and is worth."""
