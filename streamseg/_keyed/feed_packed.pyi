from typing import Any

from streamseg._core.shared.solver import Solver

def feed_packed(batches: list[Any]) -> list[Solver | None]: ...
