"""A stream of any length, reduced to what a picture can show."""

from typing import Any, NamedTuple, Self

import numpy as np

from streamseg._common.arguments import whole_number
from streamseg._inputs import inputs, rows
from streamseg.errors import InvalidValueError

_MAX_BUCKETS = 1_000_000


class Summary:
    """The least and greatest value, and the first label, in each of at most `buckets` runs.

    The runs are of equal length, which doubles as the stream grows, so memory is bounded and no
    spike is lost. How the stream is cut into chunks makes no difference. Several columns
    each have their own least and greatest values.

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
        self._columns: rows.Columns | None = None
        self._lows: inputs.Floats = np.empty((0, 1))
        self._highs: inputs.Floats = np.empty((0, 1))
        self._labels: list[Any] = []
        self._last_label: Any = None

    @property
    def n(self) -> int:
        """Positions consumed, missing values included."""
        return self._n

    def __repr__(self) -> str:
        return f"<Summary of {self._n:,} values in {len(self._lows):,} buckets>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_columns" not in state:  # 0.1.0 pickled one flat column
            self._columns = rows.Columns(1) if self._n else None
            self._lows, self._highs = self._lows[:, None], self._highs[:, None]

    def extend(self, xs: Any, labels: Any = None) -> None:
        """Take the next values, as an engine's `extend` does. Missing values leave gaps."""
        values, columns = rows.read_points(xs, self._columns, self._n)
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
            # Until the columns were known, all was missing.
            old = pick.reduceat(np.broadcast_to(old, (len(old), values.shape[1])), kept)
            if room:
                old[-1] = pick(old[-1], pick.reduce(values[:room]))
            return np.concatenate([old, pick.reduceat(values, starts)])

        self._columns, self._n, self._lows, self._highs, self._labels, self._last_label = (
            columns,
            self._n + len(values),
            extremes(self._lows, np.fmin),
            extremes(self._highs, np.fmax),
            self._labels[::merged] + [label(start) for start in starts.tolist()],
            label(len(values) - 1),
        )

    def to_dict(self) -> dict[str, Any]:
        """The state, in a form that a checkpoint's metadata can hold."""
        several = self._columns if self._columns and self._columns.width > 1 else None
        lows, highs = (a if several else a[:, 0] for a in (self._lows, self._highs))
        return {
            "buckets": self._buckets,
            "n": self._n,
            "lows": lows.tolist(),
            "highs": highs.tolist(),
            "labels": list(self._labels),
            "last_label": self._last_label,
            **({"names": list(several.names)} if several and several.names else {}),
        }

    @classmethod
    def from_dict(cls, state: dict[str, Any]) -> Self:
        """The summary that `to_dict` described."""
        try:
            summary = cls(state["buckets"])
            summary._n = whole_number("n", state["n"], 0, 2**53)
            summary._lows, columns = rows.read_points(state["lows"], None, 0)
            summary._highs, columns = rows.read_points(state["highs"], columns, 0)
            if "names" in state:
                _, columns = rows.read_point(dict.fromkeys(state["names"]), columns, 0)
            summary._columns = columns
            summary._labels, summary._last_label = list(state["labels"]), state["last_label"]
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise InvalidValueError(f"this is not the state of a Summary: {error!r}") from None
        lengths = {len(summary._lows), len(summary._labels), len(summary._starts())}
        if len(lengths) > 1 or summary._lows.shape != summary._highs.shape:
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
    lows: inputs.Floats  # a row for each bucket
    highs: inputs.Floats
    labels: dict[int, Any]  # by position
    columns: rows.Columns | None


def outline_of(summary: Summary) -> Outline:
    starts = summary._starts()
    labels = dict(zip(starts.tolist(), summary._labels, strict=True))
    if summary.n:
        labels[summary.n - 1] = summary._last_label
    return Outline(summary.n, starts, summary._lows, summary._highs, labels, summary._columns)
