from typing import Any

from streamseg._core.level.two_threads import TwoThreads
from streamseg._core.shared.solver import Solver
from streamseg._inputs.gate import Gate
from streamseg._inputs.inputs import Floats, Number, Point
from streamseg._inputs.labels import Labels

class Guard:
    def __enter__(self) -> None: ...
    def __exit__(self, *exception: object) -> None: ...

class Stream:
    _solver: Solver
    _gate: Gate
    _labels: Labels
    _guard: Guard
    _extending: bool
    _prepares_points: bool
    _codes: dict[Any, int]
    def push(self, x: Point, weight: Number = 1.0, label: Any = None) -> None: ...
    def _feed(
        self, rows: Floats, weights: Floats | None, index: int, team: TwoThreads | None
    ) -> tuple[int, int]: ...
