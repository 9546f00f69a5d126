"""Turning alerts and pieces into the events and the results that users see."""
