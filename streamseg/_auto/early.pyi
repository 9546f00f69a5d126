from streamseg._auto.rows import Floats

LONGEST_SIDE: int

def steps(values: Floats, first: int, shortest: int, cost: float) -> list[tuple[int, int]]: ...
