"""What a value passes through before a search: the cycle, and the screen for spikes."""
