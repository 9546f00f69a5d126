"""Columns of keys, values, weights and labels, split into a batch for each key."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg._inputs import inputs
from streamseg._inputs.rows import Name, read_points
from streamseg._inputs.words import Words, read_words
from streamseg._keyed.grouping import rows_by_key
from streamseg.errors import InvalidValueError


class _Frame(NamedTuple):
    """Named columns, in the form in which `read_points` knows an Arrow table."""

    column_names: tuple[Name, ...]
    columns: inputs.Floats


class KeyedRows:
    """`batches`, `weights` and `labels` are for `extend_many`. An error's position is its row."""

    def __init__(self, keys: Any, xs: Any, weights: Any, labels: Any, of_words: bool) -> None:
        words = read_words(xs, 0) if of_words else None
        values, columns = read_points(xs if words is None else words.codes, None, 0)
        distinct, self._order, starts, stops = rows_by_key(keys)
        if len(self._order) != len(values):
            raise InvalidValueError(f"there are {len(values)} values but {len(self._order)} keys")
        self._spans = dict(zip(distinct, map(slice, starts, stops), strict=True))

        self.batches = self._split(values[:, 0] if values.shape[1] == 1 else values)
        if columns and (names := columns.names):
            self.batches = {key: _Frame(names, part.T) for key, part in self.batches.items()}
        if words is not None:
            self.batches = {key: Words(part, words.names) for key, part in self.batches.items()}
        self.weights, self.labels = {}, {}
        if weights is not None:
            weights = inputs.as_floats(weights, "weight", 0)
            inputs.check_length(weights, "weight", values)
            self.weights = self._split(weights)
        if (labels := inputs.own_labels(xs) if labels is None else labels) is not None:
            labels = inputs.checked_labels(labels, 0)
            inputs.check_length(labels, "label", values)
            self.labels = {key: inputs.PickedLabels(labels, self.rows_of(key)) for key in distinct}

    def _split(self, column: inputs.Floats) -> dict[Any, Any]:
        ordered = column[self._order]
        return {key: ordered[span] for key, span in self._spans.items()}

    def rows_of(self, key: Any) -> NDArray[np.intp]:
        return self._order[self._spans[key]]
