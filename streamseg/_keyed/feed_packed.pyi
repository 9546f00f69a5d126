from typing import Any

from streamseg._core.shared.solver import Solver

def sweep(batches: list[Any]) -> list[Solver | None]: ...
