from collections.abc import Callable

from streamseg._core.shared.solver import Solver

class Relay: ...

def relay_for(solver: Solver, new_twin: Callable[[], Solver], points: int) -> Relay | None: ...
