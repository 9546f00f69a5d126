"""What the fixed-K and the penalized engine share: settings, input, labels and state."""

import math
import warnings
from abc import abstractmethod
from typing import Any, Literal

from streamseg import families
from streamseg._checkpoint import Checkpointable, checks, storable
from streamseg._core.level import program as core
from streamseg._core.level import snapshot, validation
from streamseg._core.stream import MAX_WEIGHT, MIN_WEIGHT, Stream
from streamseg._engine import inputs
from streamseg._settings import brief, one_of, whole_number
from streamseg.errors import CandidateLimitError, InvalidValueError, StreamsegError, TrendWarning
from streamseg.families import Family
from streamseg.results import Segment, Segmentation, Stats

Pruning = Literal["full", "border", "none"]
OnMissing = Literal["raise", "skip"]
OnLimit = Literal["raise", "approximate"]

MAX_CANDIDATES = 100_000

_TAKEN, _REFUSED, _CROWDED, _FULL, _NO_MEMORY = core.Status  # type: ignore[attr-defined]
_TREND_CURE = (
    "Segment the differences of a counter, remove the trend, check that this is not a time "
    "column, or pass on_limit='approximate' with a small max_candidates to bound the work."
)


class Engine(Stream, Checkpointable):
    _program: Any
    _labels: dict[int, Any]
    # The labels of a running `extend`, and its first position. Few outlive the call, so
    # they are looked up only when needed.
    _incoming: tuple[Any, int] | None = None

    def __init__(
        self,
        family: str | Family,
        min_size: int,
        pruning: Pruning,
        on_missing: OnMissing,
        max_candidates: int,
        on_limit: OnLimit,
    ) -> None:
        self._labels = {}
        self._family = families._resolve(family)
        self._min_size = whole_number("min_size", min_size, 1, 10**8)
        self._pruning = one_of("pruning", pruning, ("full", "border", "none"))
        self._on_missing = one_of("on_missing", on_missing, ("raise", "skip"))
        self._accept(self._family._support(), on_missing == "skip")
        self._program = self._new_program(
            self._checked_limit(max_candidates), self._approximates(on_limit)
        )

    @abstractmethod
    def _layout(self) -> tuple[int, float | None]:
        """The number of layers, and the penalty if there is one."""

    @abstractmethod
    def _unpruned_comparisons(self, count: int) -> int:
        """How many candidates `count` points would have scored without pruning."""

    def _new_program(self, max_candidates: int, approximate: bool) -> Any:
        terms = self._family._terms()
        program: Any = core.Program
        return program(
            *self._layout(), terms, self._min_size, self._pruning, max_candidates, approximate
        )

    def _checked_limit(self, max_candidates: int) -> int:
        # Every point younger than min_size is a candidate, and eviction needs a choice.
        name = f"max_candidates (with min_size={self._min_size})"
        return whole_number(name, max_candidates, self._min_size + 3, 10**9)

    @staticmethod
    def _approximates(on_limit: OnLimit) -> bool:
        return one_of("on_limit", on_limit, ("raise", "approximate")) == "approximate"

    @property
    def family(self) -> Family:
        return self._family

    @property
    def min_size(self) -> int:
        return self._min_size

    @property
    def max_candidates(self) -> int:
        """The most candidates in one layer. It can be raised to carry on after a refusal."""
        return self._program.max_candidates

    @max_candidates.setter
    def max_candidates(self, limit: int) -> None:
        with self._guard:
            if self._checked_limit(limit) < self._program.largest:
                raise InvalidValueError(
                    f"max_candidates cannot be {limit}: {self._program.largest} are alive"
                )
            self._program.max_candidates = limit

    @property
    def on_limit(self) -> OnLimit:
        """What happens at `max_candidates`. It can be changed to carry on after a refusal."""
        return "approximate" if self._program.approximate else "raise"

    @on_limit.setter
    def on_limit(self, action: OnLimit) -> None:
        with self._guard:
            self._program.approximate = self._approximates(action)

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {
            "family": self._family,
            "min_size": self._min_size,
            "pruning": self._pruning,
            "on_missing": self._on_missing,
            "max_candidates": self.max_candidates,
            "on_limit": self.on_limit,
        }

    @property
    def n(self) -> int:
        """Positions consumed, skipped ones included."""
        return self._program.position

    @property
    def skipped(self) -> int:
        """Missing values passed over."""
        with self._guard:
            return self._program.position - self._program.tree.count

    @property
    def stats(self) -> Stats:
        with self._guard:
            program = self._program
            unpruned = self._unpruned_comparisons(program.tree.count)
            ratio = program.comparisons / unpruned if unpruned else 1.0
            return Stats(
                program.comparisons, ratio, program.count_candidates(), program.count_nodes()
            )

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__}({settings}) after {self.n:,} values>"

    def extend(self, xs: Any, weights: Any = None, labels: Any = None) -> None:
        """Take many values, with the same result as pushing each.

        A pandas Series brings its index as labels. If any value, weight or label is refused,
        none is taken. After Ctrl-C the engine is valid, and `n` says how far it got.
        """
        with self._guard:
            self._check_writable()
            first = self.n
            values = inputs.as_floats(xs, "value", first)
            if weights is not None:
                weights = inputs.as_floats(weights, "weight", first)
                inputs.check_length(weights, "weight", values)
            labels = inputs.own_labels(xs) if labels is None else labels
            if labels is not None:
                labels = inputs.as_labels(labels, first)
                inputs.check_length(labels, "label", values)
            if self.n != first:
                raise StreamsegError("the input of extend pushed to the same engine")

            index = self._first_refused(values, weights)
            if index >= 0:
                weight = 1.0 if weights is None else float(weights[index])
                raise self._refusal(float(values[index]), weight, first + index)
            try:
                self._extending = True
                self._incoming = None if labels is None else (labels, first)
                self._take_all(values, weights)
            finally:
                self._extending = False
                if self._incoming:
                    self._tidy_labels()
                    self._incoming = None

    def _take_all(self, values: inputs.Floats, weights: inputs.Floats | None) -> None:
        program = self._program
        may_fill = program.largest + len(values) > program.max_candidates
        before = snapshot.export_program(program) if may_fill and not program.approximate else None
        labels = dict(self._labels) if before else {}
        index = 0
        while index < len(values):
            index, status = self._feed(values, weights, index)
            if status == _FULL and before:
                error = self._limit_error()
                self._replace_program(before)
                self._labels, self._incoming = labels, None
                raise error
            if status == _REFUSED:
                raise InvalidValueError("the array changed while it was being read", self.n)
            if status != _TAKEN:
                self._report(status, None, math.nan, math.nan, stacklevel=4)

    def _replace_program(self, state: dict[str, Any]) -> None:
        program = self._new_program(self.max_candidates, self._program.approximate)
        snapshot.restore_program(program, state)
        self._program = program

    def _check_writable(self) -> None:
        if self._program is None:
            raise StreamsegError("the engine was never initialised")
        if self._extending:
            raise StreamsegError("the engine cannot be changed from inside its own extend call")

    # Hooks for the compiled `push`.

    def _convert_point(self, x: Any, weight: Any) -> tuple[float, float]:
        return inputs.as_float(x, "value", self.n), inputs.as_float(weight, "weight", self.n)

    def _check_label(self, label: Any) -> None:
        if type(label) not in storable.ALWAYS_STORABLE:
            inputs.check_label(label, self.n)

    def _report(
        self, status: int, x: Any, value: float, weight: float, stacklevel: int = 2
    ) -> None:
        """Raise the error for a point that was not taken, or warn and let it be offered again."""
        if status == _CROWDED:
            warnings.warn(
                f"{self._program.largest:,} candidates are alive at position {self.n}: the input "
                f"seems to trend, which defeats pruning and takes quadratic time. {_TREND_CURE}",
                TrendWarning,
                stacklevel,
            )
        elif status == _FULL:
            raise self._limit_error()
        elif status == _NO_MEMORY:
            raise MemoryError(f"no memory for the point at position {self.n}")
        else:
            with self._guard:
                self._check_writable()
            raise self._refusal(value, weight, self.n, "None" if x is None else None)

    def _refusal(
        self, value: float, weight: float, position: int, shown: str | None = None
    ) -> InvalidValueError:
        support = self._family._support()
        if math.isnan(value):
            problem = "is missing; pass on_missing='skip' to skip missing values"
        elif math.isinf(value):
            problem = "is infinite"
        elif not support.lowest <= value <= support.highest or (support.whole and value % 1):
            problem = f"is outside the {self._family.name} family's support ({support.description})"
        elif not MIN_WEIGHT <= weight <= MAX_WEIGHT:
            reason = f"weight {weight} must be positive, from {MIN_WEIGHT} to {MAX_WEIGHT}"
            return InvalidValueError(reason, position)
        else:
            weighted = f" at weight {weight}" if weight > 1 else ""
            problem = f"is so large that the cost would overflow{weighted}; rescale the data"
        return InvalidValueError(f"value {shown or brief(value)} {problem}", position)

    def _limit_error(self) -> CandidateLimitError:
        cause = (
            "the input probably trends, which defeats pruning"
            if self._pruning == "full"
            else f"pruning={self._pruning!r} keeps many more than 'full', and a trend keeps most"
        )
        return CandidateLimitError(
            f"a layer holds max_candidates={self.max_candidates:,} candidates: {cause}. "
            f"{_TREND_CURE} To carry on exactly, raise the engine's max_candidates.",
            self.n,
        )

    def _tidy_labels(self) -> None:
        """Keep the labels of the positions where a segment may still start, and no others."""
        with self._guard:
            live = self._program.live_starts()
            labels = {position: self._label(position) for position in sorted(live)}
            self._labels = {key: label for key, label in labels.items() if label is not None}
            self._label_budget = len(live) + len(live) // 2 + 32

    def _label(self, position: int) -> Any:
        if self._incoming and self._incoming[1] <= position < self.n:
            labels, first = self._incoming
            return inputs.label_at(labels, position - first)
        return self._labels.get(position)

    def _segments(self, layer: int) -> list[Segment]:
        """A layer's optimum. The caller holds the guard."""
        pieces = self._program.solution(layer)
        # Skipped positions belong to the segment before them, or else to the first.
        bounds = [self._program.settled, *(piece["position"] for piece in pieces[1:]), self.n]
        return [
            Segment(
                start=bounds[index],
                stop=bounds[index + 1],
                mean=piece["mean"],
                cost=piece["cost"],
                label=self._label(piece["position"]),
                count=piece["count"],
                weight=piece["weight"],
                parameters=self._family._parameters(piece["level"]),
                _level=piece["level"],
                _scatter=piece["scatter"],
                _roughness=piece["roughness"],
                _jump=piece["jump"],
            )
            for index, piece in enumerate(pieces)
        ]

    def _result(self, layer: int, k: int) -> Segmentation:
        """A layer's optimum, which has at least `k` segments."""
        with self._guard:
            segments = self._segments(layer)
            if not segments:
                skipped = f" ({self.skipped} skipped)" if self.skipped else ""
                raise InvalidValueError(
                    f"too few points: k={k} with min_size={self._min_size} needs "
                    f"{k * self._min_size}, and there are {self._program.tree.count}{skipped}"
                )
            cost = math.fsum(segment.cost for segment in segments)
            return Segmentation(segments, cost, self.n, self._program.exact, self._family)

    def _export(self) -> dict[str, Any]:
        with self._guard:
            if self._labels or self._incoming:
                self._tidy_labels()
            return {
                "settings": {**self.settings, "family": families._to_state(self._family)},
                "program": snapshot.export_program(self._program),
                "labels": {
                    "position": list(self._labels),
                    "label": [storable.encode(label) for label in self._labels.values()],
                },
            }

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Any:
        settings = state["settings"]
        engine = cls(**{**settings, "family": families._from_state(settings["family"])})
        checks.require(settings.keys() == engine.settings.keys(), "settings are missing")
        layers, penalty = engine._layout()
        validation.check_program(
            state["program"],
            layers,
            penalized=penalty is not None,
            logarithmic=engine._family._terms() is not None,
            min_size=engine._min_size,
            max_candidates=engine.max_candidates,
        )
        snapshot.restore_program(engine._program, state["program"])
        labels = state["labels"]
        checks.check_table(labels, "labels", integers={"position": (0, engine.n - 1)})
        for position, stored in zip(labels["position"], labels["label"], strict=True):
            engine._labels[position] = label = storable.decode(stored)
            storable.check_label(label)
        return engine
