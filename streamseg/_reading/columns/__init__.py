"""Which columns hold the values, the time, the weight and the key."""
