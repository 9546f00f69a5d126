from collections.abc import Callable
from typing import Any, Self

from streamseg._core.shared.solver import Solver

class UserLevelSolver(Solver):
    failure: BaseException | None
    def use(self, cost: Callable[[Any], Any]) -> Self: ...

class UserVectorSolver(Solver):
    failure: BaseException | None
    def use(self, cost: Callable[[Any], Any], dimension: int) -> Self: ...
