"""The seam between the engines and the dynamic programs. solver.pxd declares the fields."""

from typing import Any

import cython
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.shared.solver import Sample, Status


class Solver:
    """Keeps the optimum of one `Problem`. A subclass overrides all but `pass_over` and batches.

    It knows nothing of labels, missing values or threads: the engine holds the lock.
    """

    def __cinit__(self, problem: Any, *model: Any) -> None:
        self.width = 1
        self.layer_count = problem.layer_count
        self.max_candidates = problem.max_candidates
        self.approximate = problem.approximate
        self.exact = True
        self.largest = 1

    def step(
        self, row: cython.pointer[cython.const[cython.double]], weight: cython.double
    ) -> Status:
        """Take `width` values within the family's support, and advance `position`."""
        return Status.REFUSED

    def batch_size(self) -> int64_t:
        """How many points it could now take at once, faster than by steps; 0 if it cannot."""
        return 0

    def take_batch(self, samples: cython.pointer[cython.const[Sample]]) -> cython.bint:
        """Take that many as steps would, with the gaps between them skipped.

        Return False, with nothing changed, if there is no memory for that.
        """
        return False

    def end_batches(self) -> cython.void:
        """Free what only batches use."""

    def work(self) -> int64_t:
        """About how many candidates the next step visits, which paces the checks for Ctrl-C."""
        return 1

    @property
    def lead(self) -> int:
        """How many points of the first segment have no weight, and so no part in its min_size."""
        return 0

    def pass_over(self, count: int64_t) -> None:
        """Count positions whose points are missing."""
        self.position += count
        self.skipped += count

    def solution(self, layer: int) -> Any:
        """A layer's optimum as a `Solution`, which is empty while there are too few points."""
        raise NotImplementedError

    def costs(self) -> list[float]:
        """Each layer's optimal cost; infinite while there are too few points."""
        raise NotImplementedError

    def candidates(self) -> list[list[int]]:
        """The positions of each layer's candidates."""
        raise NotImplementedError

    def count_candidates(self) -> int:
        raise NotImplementedError

    def count_nodes(self) -> int:
        """How many starts have running statistics."""
        raise NotImplementedError

    def live_starts(self) -> set[int]:
        """Every position at which a segment of some future optimum may start."""
        raise NotImplementedError

    def recent_starts(self, first: int) -> set[int]:
        """The live starts from `first` on, at a cost that does not grow with those before."""
        raise NotImplementedError

    def optima_table(self) -> dict[str, Any]:
        """The pieces of every layer's optimum in turn, as an array for `count` and each field."""
        raise NotImplementedError

    def count_settled(self) -> int:
        """Under a penalty, how many pieces at the beginning of the optimum can never change."""
        raise NotImplementedError

    def drop_settled(self) -> None:
        """Forget those pieces, and advance `settled`."""
        raise NotImplementedError

    def export(self) -> dict[str, Any]:
        """The state as plain msgpack data, which depends on the history alone."""
        raise NotImplementedError

    def check(self, state: dict[str, Any]) -> None:
        """Raise unless a solver of this problem could have exported the untrusted `state`."""
        raise NotImplementedError

    def restore(self, state: dict[str, Any]) -> None:
        """Fill an unused solver from its own export, or from a state that passed `check`."""
        raise NotImplementedError
