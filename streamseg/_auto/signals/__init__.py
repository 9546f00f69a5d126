"""The statistics of a column in which a change can show."""
