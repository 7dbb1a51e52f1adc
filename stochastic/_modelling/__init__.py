"""Two-stage problems as users state them, and as they are stored."""
