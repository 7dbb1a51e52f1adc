"""The restricted master, and its next query point."""
