"""Input as users have it: its checks, and its encoding as numbers."""
