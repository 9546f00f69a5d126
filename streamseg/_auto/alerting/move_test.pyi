from typing import Any

Layout = tuple[int, float, float, int, int]

class MoveTest:
    layouts: tuple[Layout, ...]
    root: bool
    count: int
    found: list[tuple[int, int, float, float, float, bool]]
    def __init__(
        self,
        layouts: tuple[Layout, ...],
        root: bool,
        shortest: int,
        sensitivity: float,
        count: int,
        arrays: list[Any] | None = None,
    ) -> None: ...
    def arrays(self) -> list[Any]: ...
    def copy(self) -> MoveTest: ...
    def check(self) -> None: ...
    def feed(self, values: Any, positions: Any, times: Any, wall: Any) -> None: ...
    def take(self, value: float, position: int, time: float, wall: float) -> bool: ...
