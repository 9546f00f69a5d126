"""Choosing and fitting the stages through which each column passes before it is searched."""
