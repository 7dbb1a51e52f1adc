"""What comes before and after the core's loop."""
