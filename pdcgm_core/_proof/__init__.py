"""What may be claimed. It trusts no solver."""
