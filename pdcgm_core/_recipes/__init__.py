"""Other uses of the loop."""
