"""Changes in the shares of words, with no settings."""

import threading
from dataclasses import astuple, replace
from typing import Any, Self

import numpy as np

from streamseg._checkpoint import Checkpointable, checks, export_state, storable
from streamseg._common.arguments import real_number, whole_number
from streamseg._engine.exact import OnMissing
from streamseg._inputs import inputs
from streamseg._inputs.batch import read_batch
from streamseg._inputs.gate import Gate
from streamseg._inputs.rows import Columns
from streamseg._inputs.words import Words
from streamseg.families import Categorical, Family
from streamseg.penalized import PenalizedSegmenter
from streamseg.results import Segment, Segmentation
from streamseg.selection._shares import BLOCK, ShareNoise

__all__ = ["ShareSegmenter"]

WARMUP = 2 * BLOCK


class _Search(PenalizedSegmenter):
    def reprice(self, penalty: float) -> None:
        solver: Any = self._solver
        solver.reprice(penalty)
        self._penalty = penalty

    def settle_before(self, position: int) -> None:
        """Make the changes up to there final."""
        solver: Any = self._solver
        solver.settle(position)


class ShareSegmenter(Checkpointable):
    """Finds where the shares of categories change, in a stream of words such as status codes.

    The model is `families.Categorical`. The price of a change rises with the number of values and
    of categories so far, and with any tendency of equal values to come in runs.

    For n values of f + 1 categories and L = ln(10 n + 1000), it is 1.39 f + 2 sqrt(f L) + 2 L,
    which chance exceeds about once in 10 n draws, times a factor for those runs. A stream needs
    some examples to learn that factor, so it may report the first few bursts of a word that always
    comes in bursts.

    Args:
        sensitivity: It divides that price.
        warmup: The positions that are held back, and then solved at the price that they give.
            Until then no segment settles.
        patience: A change that is so many positions old becomes final, so that the segment before
            it settles. With None, it waits until no future value can move it, which may be long.
        min_size: The fewest values in a segment.
        on_missing: "skip" to pass over None and NaN but count their positions, or "raise".
        max_candidates: The bound on the search. A result has `exact=False` once that bound or
            `patience` has dropped a candidate, or the price has moved after the warm-up.

    >>> engine = ShareSegmenter()
    >>> engine.extend((["ok"] * 49 + ["failed"]) * 6 + ["failed", "ok", "ok", "ok"] * 50)
    >>> [(s.start, round(s.shares["failed"], 2)) for s in engine.segmentation().segments]
    [(0, 0.02), (299, 0.25)]
    """

    _kind = "shares"

    def __init__(
        self,
        *,
        sensitivity: float = 1.0,
        warmup: int = WARMUP,
        patience: int | None = BLOCK,
        min_size: int = 1,
        on_missing: OnMissing = "skip",
        max_candidates: int = 1000,
    ) -> None:
        self._sensitivity = real_number("sensitivity", sensitivity, 1e-6, 1e6)
        self._warmup = whole_number("warmup", warmup, 1, 10**8)
        self._patience = None if patience is None else whole_number("patience", patience, 1, 10**15)
        self._search = _Search(
            0.0,
            "categorical",
            min_size,
            on_missing=on_missing,
            max_candidates=max_candidates,
            on_limit="approximate",
        )
        self._family: Family = Categorical()
        self._gate = Gate(self._family, on_missing == "skip")
        self._noise = ShareNoise()
        # The points of the warm-up, and after it those of the open block.
        self._codes: list[float] = []
        self._weights: list[float] = []
        self._labels: list[Any] = []
        self._lock = threading.RLock()

    @property
    def family(self) -> Family:
        """The model, with the categories so far."""
        return self._family

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        search = self._search.settings
        shared = {name: search[name] for name in ("min_size", "on_missing", "max_candidates")}
        own = {"sensitivity": self._sensitivity, "warmup": self._warmup, "patience": self._patience}
        return own | shared

    @property
    def max_candidates(self) -> int:
        """The bound on the search. It can be raised."""
        return self._search.max_candidates

    @max_candidates.setter
    def max_candidates(self, limit: int) -> None:
        self._search.max_candidates = limit

    @property
    def warming_up(self) -> bool:
        """Whether the values are still held back."""
        return not self._search.n

    @property
    def n(self) -> int:
        """Positions consumed, skipped ones included."""
        return self._search.n or len(self._codes)

    @property
    def skipped(self) -> int:
        """Missing values passed over."""
        return int(np.isnan(self._codes).sum()) if self.warming_up else self._search.skipped

    @property
    def penalty(self) -> float:
        """The price of a change now, in twice the log-likelihood."""
        with self._lock:
            return self._price(self._held_noise()) if self.warming_up else self._search.penalty

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__}({settings}) after {self.n:,} values>"

    def push(self, x: Any, weight: inputs.Number = 1.0, label: Any = None) -> None:
        """Take one word or whole number. If an error is raised, the engine is unchanged."""
        with self._lock:
            code = self._family.codes.get(x) if type(x) is str and type(weight) is float else None
            if code is None or self.warming_up or len(self._codes) == BLOCK - 1:
                self.extend([x], [weight], None if label is None else [label])
                return
            self._search.push(x, weight, label)
            self._codes.append(code)
            self._weights.append(float(weight))

    def extend(self, xs: Any, weights: Any = None, labels: Any = None) -> None:
        """Take many, with the same result as pushing each. If any is refused, none is taken."""
        with self._lock:
            labels = inputs.own_labels(xs) if labels is None else labels
            family, codes = self._family.coded(xs, self.n)
            _, _, weights, labels = read_batch(codes, weights, labels, Columns(1), self.n)
            self._gate.check_all(codes, weights, self.n)
            weights = np.ones(len(codes)) if weights is None else weights
            start = 0
            while start < len(codes):
                wanted = self._warmup if self.warming_up else BLOCK
                stop = min(len(codes), start + max(1, wanted - 1 - len(self._codes)))
                own = (
                    None if labels is None else inputs.PickedLabels(labels, np.arange(start, stop))
                )
                self._take(Words(codes[start:stop], family.column_keys), weights[start:stop], own)
                start = stop

    def segmentation(self) -> Segmentation:
        """The optimum as of now, from the end of the last popped segment."""
        with self._lock:
            return (self._solved() if self.warming_up else self._search).segmentation()

    def pop_settled(self) -> list[Segment]:
        """Return and forget the segments that are final, oldest first."""
        with self._lock:
            return self._search.pop_settled()

    def _take(self, words: Words, weights: inputs.Floats, labels: Any) -> None:
        """Points within the warm-up or a block. The last one of either comes alone."""
        seen = int(np.fmax.reduce(words.codes, initial=-1)) + 1
        if seen > len(self._family.column_keys):
            self._family = Categorical([words.names[code] for code in range(seen)])
        self._codes += words.codes.tolist()
        self._weights += weights.tolist()
        if self.warming_up:
            rows = range(len(words))
            self._labels += [None if labels is None else inputs.label_at(labels, i) for i in rows]
            if len(self._codes) < self._warmup:
                return
            self._noise, self._search = self._held_noise(), self._solved()
        elif len(self._codes) < BLOCK:
            self._search.extend(words, weights, labels)
            return
        else:
            self._noise = self._held_noise()
            self._search.reprice(self._price(self._noise))
            self._search.extend(words, weights, labels)
        self._codes, self._weights, self._labels = [], [], []
        if self._patience:
            self._search.settle_before(self.n - self._patience)

    def _held_noise(self) -> ShareNoise:
        noise, codes, weights = replace(self._noise), np.array(self._codes), np.array(self._weights)
        for start in range(0, len(codes), BLOCK):
            noise.add(codes[start : start + BLOCK], weights[start : start + BLOCK])
        return noise

    def _price(self, noise: ShareNoise) -> float:
        return noise.price(len(self._family.column_keys)) / self._sensitivity

    def _solved(self) -> _Search:
        """A search that has taken the points of the warm-up."""
        settings: dict[str, Any] = {**self._search.settings, "penalty": self.penalty}
        search = _Search(**settings)
        words = Words(np.array(self._codes), self._family.column_keys)
        labels = inputs.PickedLabels(self._labels, np.arange(len(words)))  # they were checked
        search.extend(words, self._weights, labels)
        return search

    def _export(self) -> dict[str, Any]:
        with self._lock:
            return {
                "settings": self.settings,
                "categories": list(self._family.column_keys),
                "noise": list(astuple(self._noise)),
                "held": {
                    "code": [int(code) if code == code else -1 for code in self._codes],
                    "weight": [
                        w if c == c else 1.0
                        for c, w in zip(self._codes, self._weights, strict=True)
                    ],
                    "label": list(map(storable.encode, self._labels)),
                },
                "search": export_state(self._search),
            }

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Self:
        engine, held = cls(**state["settings"]), state["held"]
        checks.require(state["settings"] == engine.settings, "settings are missing")
        search = _Search._restore(state["search"])
        same = search.settings | {"penalty": 0.0} == engine._search.settings
        checks.require(same, "the search has other settings")
        engine._search, engine._family = search, Categorical(state["categories"])
        categories = engine._family.column_keys
        checks.require(search.columns == (categories if search.n else ()), "the categories differ")
        checks.check_list(state["noise"], "the noise", 5, float, (0, 1e80))
        engine._noise = ShareNoise(*state["noise"])
        codes = {"code": (-engine._gate.skips, len(categories) - 1)}
        size = checks.check_table(held, "held points", codes, {"weight": (1e-30, 1e30)})
        checks.require(size < (BLOCK if search.n else engine._warmup), "too many points are held")
        checks.require(len(held["label"]) == (0 if search.n else size), "labels are missing")
        engine._codes = [np.nan if code < 0 else float(code) for code in held["code"]]
        engine._weights, engine._labels = held["weight"], list(map(storable.decode, held["label"]))
        for position, label in enumerate(engine._labels):
            inputs.check_label(label, position)
        return engine
