"""The parts of a result that need no family: segments, changes, intervals and tables."""
