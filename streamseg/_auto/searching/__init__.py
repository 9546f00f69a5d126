"""Feeding the search, and deciding when the pieces that it gives back are settled."""
