"""A stream of any length, reduced to what a picture can show."""

from typing import Any, NamedTuple, Self

import numpy as np

from streamseg._engine import inputs
from streamseg._settings import whole_number
from streamseg.errors import InvalidValueError

_MAX_BUCKETS = 1_000_000


class Summary:
    """The least and greatest value, and the first label, in each of at most `buckets` runs.

    The runs are of equal length, which doubles as the stream grows, so memory is bounded and no
    spike is lost. How the stream is cut into chunks makes no difference.

    >>> summary = Summary(buckets=2)
    >>> summary.extend([3, 1, 4])
    >>> summary.extend([1, 5, 9])
    >>> state = summary.to_dict()
    >>> state["n"], state["lows"], state["highs"]
    (6, [1.0, 5.0], [4.0, 9.0])
    >>> Summary.from_dict(state).n
    6
    """

    def __init__(self, buckets: int = 4096) -> None:
        self._buckets = whole_number("buckets", buckets, 2, _MAX_BUCKETS)
        self._n = 0
        self._lows: inputs.Floats = np.empty(0)
        self._highs: inputs.Floats = np.empty(0)
        self._labels: list[Any] = []
        self._last_label: Any = None

    @property
    def n(self) -> int:
        """Positions consumed, missing values included."""
        return self._n

    def __repr__(self) -> str:
        return f"<Summary of {self._n:,} values in {len(self._lows):,} buckets>"

    def extend(self, xs: Any, labels: Any = None) -> None:
        """Take the next values, as an engine's `extend` does. Missing values leave gaps."""
        values = inputs.as_floats(xs, "value", self._n)
        labels = inputs.own_labels(xs) if labels is None else labels
        if labels is not None:
            labels = inputs.as_labels(labels, self._n)
            inputs.check_length(labels, "label", values)
        if not len(values):
            return

        def label(index: int) -> Any:
            return None if labels is None else inputs.label_at(labels, index)

        width = self._width(self._n + len(values))
        merged = width // self._width(self._n)
        # The new values first fill the last bucket, if it is open, and then start others.
        starts = np.arange(-self._n % width, len(values), width)
        room = -self._n % width
        kept = np.arange(0, len(self._lows), merged)

        def extremes(old: inputs.Floats, pick: np.ufunc) -> inputs.Floats:
            old = pick.reduceat(old, kept)
            if room:
                old[-1] = pick.reduce(values[:room], initial=old[-1])
            return np.concatenate([old, pick.reduceat(values, starts)])

        self._n, self._lows, self._highs, self._labels, self._last_label = (
            self._n + len(values),
            extremes(self._lows, np.fmin),
            extremes(self._highs, np.fmax),
            self._labels[::merged] + [label(start) for start in starts.tolist()],
            label(len(values) - 1),
        )

    def to_dict(self) -> dict[str, Any]:
        """The state, in a form that a checkpoint's metadata can hold."""
        return {
            "buckets": self._buckets,
            "n": self._n,
            "lows": self._lows.tolist(),
            "highs": self._highs.tolist(),
            "labels": list(self._labels),
            "last_label": self._last_label,
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        """The summary that `to_dict` described."""
        try:
            summary = cls(state["buckets"])
            summary._n = whole_number("n", state["n"], 0, 2**53)
            summary._lows = np.array(state["lows"], dtype=float)
            summary._highs = np.array(state["highs"], dtype=float)
            summary._labels, summary._last_label = list(state["labels"]), state["last_label"]
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InvalidValueError(f"this is not the state of a Summary: {error!r}") from None
        shapes = {summary._lows.shape, summary._highs.shape, (len(summary._labels),)}
        if shapes != {summary._starts().shape}:
            raise InvalidValueError("this is not the state of a Summary: its lengths disagree")
        return summary

    def _width(self, n: int) -> int:
        """The least power of two at which `n` values fit."""
        return 1 << (max(0, n - 1) // self._buckets).bit_length()

    def _starts(self) -> np.ndarray[Any, Any]:
        return np.arange(0, self._n, self._width(self._n))


class Outline(NamedTuple):
    """A summary as the drawing reads it."""

    n: int
    starts: np.ndarray[Any, Any]  # of the buckets
    lows: inputs.Floats
    highs: inputs.Floats
    labels: dict[int, Any]  # by position


def outline_of(summary: Summary) -> Outline:
    starts = summary._starts()
    labels = dict(zip(starts.tolist(), summary._labels, strict=True))
    if summary.n:
        labels[summary.n - 1] = summary._last_label
    return Outline(summary.n, starts, summary._lows, summary._highs, labels)
