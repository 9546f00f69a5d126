"""How many segments a stream has: the rules for K, the noise, and the price of a change."""

__all__: list[str] = []
