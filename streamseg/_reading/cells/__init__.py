"""What a cell means: a number with its unit, a time, or a missing value."""
