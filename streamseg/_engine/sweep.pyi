from typing import Any

from streamseg._core.solver import Solver

def sweep(batches: list[Any]) -> list[Solver | None]: ...
