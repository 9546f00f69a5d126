"""Checks on arguments, ruptures' names for them, and text for display."""
