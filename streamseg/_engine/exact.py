"""What the fixed-K and the penalized engine share: settings, `extend`, results and state."""

import math
import warnings
from abc import abstractmethod
from typing import Any, Literal

import numpy as np

from streamseg._checkpoint import Checkpointable, checks, storable
from streamseg._common.arguments import one_of, whole_number
from streamseg._core.level.packed_solver import Packer
from streamseg._core.level.two_threads import two_threads_for
from streamseg._core.shared.problem import MAX_UNSETTLED, MOST_YOUNG, Problem, Pruning
from streamseg._core.shared.solver import Solver, Status
from streamseg._engine.packable import Packable
from streamseg._inputs import inputs, rows
from streamseg._inputs.batch import read_batch
from streamseg._inputs.gate import Gate
from streamseg.errors import CandidateLimitError, InvalidValueError, StreamsegError, TrendWarning
from streamseg.families import Family
from streamseg.families._base import from_dict, resolve
from streamseg.results import Segmentation, Split, Stats

OnMissing = Literal["raise", "skip"]
OnLimit = Literal["raise", "approximate"]

MAX_CANDIDATES = 100_000


class ExactEngine(Packable, Checkpointable):
    def __init__(
        self,
        family: str | Family,
        min_size: int | None,
        pruning: Pruning,
        on_missing: OnMissing,
        max_candidates: int,
        on_limit: OnLimit,
    ) -> None:
        self._family = resolve(family)
        self._model = self._family  # as it applies to the columns that the points have
        min_size = self._family.default_min_size if min_size is None else min_size
        self._given_min_size = None  # then the columns will tell
        if min_size is not None:
            self._given_min_size = whole_number("min_size", min_size, 1, 10**8)
        self._prepares_points, self._codes = self._family.prepares_points, self._family.codes
        self._pruning: Pruning = one_of("pruning", pruning, ("full", "border", "none"))
        self._on_missing = one_of("on_missing", on_missing, ("raise", "skip"))
        self._gate = Gate(self._family, on_missing == "skip")
        self._solver = self._new_solver(
            self._checked_limit(max_candidates), self._approximates(on_limit)
        )

    @property
    def _min_size(self) -> int:
        return self._given_min_size or self._model.default_min_size or 1

    @abstractmethod
    def _layout(self) -> tuple[int, float | None]:
        """The number of layers, and the penalty if there is one."""

    @abstractmethod
    def _unpruned_comparisons(self, count: int) -> int:
        """How many candidates `count` points would have scored without pruning."""

    def _problem(self, max_candidates: int, approximate: bool) -> Problem:
        return Problem(*self._layout(), self._min_size, self._pruning, max_candidates, approximate)

    def _new_solver(self, max_candidates: int, approximate: bool) -> Solver:
        return self._model.new_solver(self._problem(max_candidates, approximate))

    def _twin_solver(self) -> Solver:
        """A new solver with the present settings."""
        return self._new_solver(self.max_candidates, self._solver.approximate)

    def _packer(self) -> Packer:
        problem = self._problem(self.max_candidates, self._solver.approximate)
        return Packer(self._model.new_solver, problem)

    def _checked_limit(self, max_candidates: int) -> int:
        # Starts younger than min_size may be candidates, and eviction needs a choice.
        name = f"max_candidates (with min_size={self._given_min_size})"
        young = min(self._given_min_size or MOST_YOUNG, MOST_YOUNG)
        return whole_number(name, max_candidates, young + 3, 10**9)

    @staticmethod
    def _approximates(on_limit: OnLimit) -> bool:
        return one_of("on_limit", on_limit, ("raise", "approximate")) == "approximate"

    @property
    def family(self) -> Family:
        """The model of a segment."""
        return self._family

    @property
    def columns(self) -> tuple[rows.Name, ...]:
        """The names of several columns, or else their numbers. It is empty for a single one."""
        return self._model.column_keys

    @property
    def min_size(self) -> int:
        """The fewest points in a segment."""
        return self._min_size

    @property
    def max_candidates(self) -> int:
        """The most candidates in one layer. It can be raised to carry on after a refusal."""
        return self._solver.max_candidates

    @max_candidates.setter
    def max_candidates(self, limit: int) -> None:
        with self._guard:
            if self._checked_limit(limit) < self._solver.largest:
                raise InvalidValueError(
                    f"max_candidates cannot be {limit}: {self._solver.largest} are alive"
                )
            self._solver.max_candidates = limit

    @property
    def on_limit(self) -> OnLimit:
        """What happens at `max_candidates`. It can be changed to carry on after a refusal."""
        return "approximate" if self._solver.approximate else "raise"

    @on_limit.setter
    def on_limit(self, action: OnLimit) -> None:
        with self._guard:
            self._solver.approximate = self._approximates(action)

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {
            "family": self._family,
            "min_size": self._given_min_size,
            "pruning": self._pruning,
            "on_missing": self._on_missing,
            "max_candidates": self.max_candidates,
            "on_limit": self.on_limit,
        }

    @property
    def n(self) -> int:
        """Positions consumed, skipped ones included."""
        return self._solver.position

    @property
    def skipped(self) -> int:
        """Missing values passed over."""
        return self._solver.skipped

    @property
    def stats(self) -> Stats:
        """The work done so far, and the size of the state."""
        with self._guard:
            solver = self._solver
            unpruned = self._unpruned_comparisons(self.n - self.skipped)
            ratio = solver.comparisons / unpruned if unpruned else 1.0
            return Stats(solver.comparisons, ratio, solver.count_candidates(), solver.count_nodes())

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__}({settings}) after {self.n:,} values>"

    def extend(self, xs: Any, weights: Any = None, labels: Any = None, *, threads: int = 1) -> None:
        """Take many points, with the same result as pushing each.

        Several columns come as an (n, d) array, a data frame, or rows. A pandas Series or frame
        brings its index as labels. If any value, weight or label is refused, none is taken.
        After Ctrl-C the engine is valid, and `n` says how far it got.

        With `threads` of 2 or more, two threads share the layers of a Gaussian `Segmenter` of
        4 segments or more, on a long array. The result is the same; other engines use one.
        """
        threads = whole_number("threads", threads, 1, 1024)
        with self._guard:
            self._check_writable()
            first = self.n
            known, unchanged = self._known_columns(), self._model
            labels = inputs.own_labels(xs) if labels is None else labels
            model, xs = self._model.coded(xs, first)
            values, columns, weights, labels = read_batch(xs, weights, labels, known, first)
            if self.n != first:
                raise StreamsegError("the input of extend pushed to the same engine")

            try:
                self._extending = True
                model = self._admitting(model, columns, values, weights)
                model, values = model.prepared(values, first)
                self._adopt(model)
                self._labels.lend(labels, first)
                self._take_all(values, weights, threads)
            except StreamsegError:
                if self.n == first:
                    self._adopt(unchanged)
                raise
            finally:
                self._extending = False
                if labels is not None:
                    self._keep_lent_labels(first)

    def _keep_lent_labels(self, first: int) -> None:
        labels, crowded = self._labels, False
        try:
            for position in self._solver.recent_starts(first) - {self.n}:
                if (label := labels.get(position)) is not None:
                    crowded = labels.put(position, label)
        finally:
            labels.lend(None)
        if crowded:
            self._tidy_labels()

    def _known_columns(self) -> rows.Columns | None:
        return self._model.layout or (rows.Columns(1) if self.n > self.skipped else None)

    def _admitting(
        self,
        model: Family,
        columns: rows.Columns | None,
        values: inputs.Floats,
        weights: inputs.Floats | None,
    ) -> Family:
        """Check points, and return the model for their columns."""
        gate = self._gate
        if len(values) and columns and columns != (model.layout or rows.Columns(1)):
            model = model.for_columns(columns, self.n)
            gate = Gate(model, gate.skips)
        gate.check_all(values, weights, self.n)
        return model

    def _adopt(self, model: Family) -> None:
        """Go on under another form of the family. The caller holds the guard."""
        if model is self._model:
            return
        state = model.carried_over(self._model, self._solver) if self.n > self.skipped else None
        self._model, self._gate = model, Gate(model, self._gate.skips)
        self._prepares_points, self._codes = model.prepares_points, model.codes
        if self.n == self.skipped:
            self._solver = self._unused_solver()
        elif state:
            solver = self._twin_solver()
            solver.restore(state)
            self._solver = solver

    def _unused_solver(self) -> Solver:
        """A solver of the present model, for a stream whose points have all been missing."""
        solver = self._twin_solver()
        solver.pass_over(self.n)
        return solver

    def _take_all(self, values: inputs.Floats, weights: inputs.Floats | None, threads: int) -> None:
        solver = self._unpack()
        may_fill = solver.largest + len(values) > solver.max_candidates and not solver.approximate
        may_fail = hasattr(solver, "failure")  # it runs a user's code
        undoes = (may_fill or may_fail) and len(values) > 1
        before = (solver.export(), self._labels.copy()) if undoes else None
        team = two_threads_for(solver, self._twin_solver, len(values)) if threads > 1 else None
        index = 0
        while index < len(values):
            index, status = self._feed(values, weights, index, team)
            if error := self._limit_error() if status == Status.FULL else self._failure():
                if before and isinstance(error, StreamsegError):
                    solver = self._twin_solver()
                    solver.restore(before[0])
                    self._solver, self._labels = solver, before[1]
                raise error
            if status == Status.REFUSED:
                raise InvalidValueError("the array changed while it was being read", self.n)
            if status != Status.TAKEN:
                self._report(status, None, math.nan, math.nan, stacklevel=4)

    def _failure(self) -> BaseException | None:
        """What a user's cost raised in the last step."""
        solver: Any = self._solver
        if (error := getattr(solver, "failure", None)) is not None:
            solver.failure = None
        if isinstance(error, InvalidValueError):
            cause, error = error.__cause__, InvalidValueError(error.reason, self.n)
            error.__cause__ = cause
        return error

    def _check_writable(self) -> None:
        if self._solver is None:
            raise StreamsegError("the engine was never initialised")
        if self._extending:
            raise StreamsegError("the engine cannot be changed from inside its own extend call")

    # Hooks for the compiled `push`.

    def _convert_point(self, x: Any, weight: Any) -> tuple[float | inputs.Floats, float]:
        """A value, or a contiguous row of them, and its weight."""
        with self._guard:
            self._check_writable()
            known = self._known_columns()
            cells, columns = rows.read_point(x, known, self.n)
            weight = inputs.as_float(weight, "weight", self.n)
            if columns is not known and columns != rows.Columns(1):
                point = np.array([cells]), np.array([weight])
                self._adopt(self._admitting(self._model, columns, *point))
            return cells[0] if len(cells) == 1 else np.array(cells), weight

    def _check_label(self, label: Any) -> None:
        if type(label) not in storable.ALWAYS_STORABLE:
            inputs.check_label(label, self.n)

    def _report(self, status: int, x: Any, point: Any, weight: float, stacklevel: int = 2) -> None:
        """Raise the error for a point that was not taken, or warn and let it be offered again."""
        if status == Status.PACKED:
            with self._guard:
                self._unpack()
        elif status == Status.CROWDED:
            warnings.warn(
                f"{self._solver.largest:,} candidates are alive at position {self.n}: "
                f"{self._model.crowding}, which defeats pruning and takes quadratic time. "
                f"{self._cure()}",
                TrendWarning,
                stacklevel,
            )
        elif status == Status.UNSETTLED:
            outcome = (
                "From here on, older ones are settled by force, and the result is not exact."
                if self._solver.approximate
                else "They are all kept, so memory grows. To bound it, pass on_limit='approximate'."
            )
            warnings.warn(
                f"over {MAX_UNSETTLED:,} segments have not settled by position {self.n}, since "
                "many splits are about as good, as on a counter or a smooth curve. "
                f"{outcome} A counter is better segmented by its differences.",
                TrendWarning,
                stacklevel,
            )
        elif status == Status.FULL:
            raise self._limit_error()
        elif status == Status.NO_MEMORY:
            raise MemoryError(f"no memory for the point at position {self.n}")
        else:
            with self._guard:
                self._check_writable()
            raise self._gate.refusal(point, weight, self.n, "None" if x is None else None)

    def _limit_error(self) -> CandidateLimitError:
        cause = (
            f"{self._model.crowding}, which defeats pruning"
            if self._pruning == "full"
            else f"pruning={self._pruning!r} keeps many more than 'full', and a trend keeps most"
        )
        return CandidateLimitError(
            f"a layer holds max_candidates={self.max_candidates:,} candidates: {cause}. "
            f"{self._cure()} To carry on exactly, raise the engine's max_candidates.",
            self.n,
        )

    def _cure(self) -> str:
        return (
            f"{self._model.crowding_cure}, or pass on_limit='approximate' with a small "
            "max_candidates to bound the work."
        )

    def _tidy_labels(self) -> None:
        with self._guard:
            self._labels.tidy(self._solver.live_starts(), self.n)

    def _split(self, layer: int) -> Split:
        """A layer's optimum. The caller holds the guard."""
        solver = self._solver
        solution = solver.solution(layer)
        labels = list(map(self._labels.get, solution.positions())) if self._labels else None
        return Split(self._model.as_solved(solver), solution, solver.settled, self.n, labels)

    def _result(self, layer: int, k: int) -> Segmentation:
        """A layer's optimum, which has at least `k` segments."""
        with self._guard:
            split = self._split(layer)
            if not split.solution:
                unused = {"skipped": self.skipped, "used only as lags": self._solver.lead}
                besides = "".join(f" ({count} {why})" for why, count in unused.items() if count)
                raise InvalidValueError(
                    f"too few points: k={k} with min_size={self._min_size} needs "
                    f"{k * self._min_size}, and there are {self.n - sum(unused.values())}{besides}"
                )
            return split.result(self._solver.exact)

    def _export(self) -> dict[str, Any]:
        with self._guard:
            if self._labels:
                self._tidy_labels()
            state = {
                "settings": {**self.settings, "family": self._family.stored()},
                "program": self._solver.export(),
                "labels": self._labels.export(),
            }
            learnt = self._model.learnt()
            return state if learnt == self._family.learnt() else state | learnt

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Any:
        settings = state["settings"]
        engine = cls(**{**settings, "family": from_dict(settings["family"])})
        checks.require(settings.keys() == engine.settings.keys(), "settings are missing")
        engine._adopt(engine._family.with_learnt(state))
        engine._solver.check(state["program"])
        engine._solver.restore(state["program"])
        engine._labels.restore(state["labels"], engine.n)
        return engine


def least_limit(engine: object) -> int:
    """The lowest `max_candidates` that an engine can be given, for the candidates it holds."""
    return engine._solver.largest if isinstance(engine, ExactEngine) else 0
