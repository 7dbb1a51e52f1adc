"""The arc LP, which has a variable for each group of commodities on each arc."""
