"""The cycles of a column: finding their periods, and fitting their shapes."""
