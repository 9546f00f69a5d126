"""Delimited text and JSON Lines: finding the layout, and reading the rows."""
