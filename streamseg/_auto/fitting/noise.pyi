from streamseg._auto.rows import Column, Floats, Mask

RADIUS: int
DUST: float
THIRD_QUARTILE: float
MOST_PULL: float

def resolution(values: Floats) -> float: ...
def bends(times: Floats, values: Floats, weights: Floats) -> Floats: ...
def with_local_noise(column: Column, medians: Floats, spikes: Mask) -> Column: ...
