from collections.abc import Callable

from streamseg._core.shared.solver import Solver

class TwoThreads: ...

def two_threads_for(
    solver: Solver, new_twin: Callable[[], Solver], points: int
) -> TwoThreads | None: ...
