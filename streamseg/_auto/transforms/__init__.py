"""What is taken out of a column before the search, in this order: cycles and spikes."""
