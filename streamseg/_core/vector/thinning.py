"""Bounded work: giving up candidates that might still win."""

import cython
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t
from cython.cimports.streamseg._core.shared.quickselect import quickselect
from cython.cimports.streamseg._core.vector.layer import Layer, find_winner, score_of
from cython.cimports.streamseg._core.vector.nodes import Nodes
from cython.cimports.streamseg._core.vector.seam import RANK, TILE, Table, row_of


def thin(
    layer: cython.pointer[Layer], ready: int64_t, surplus: int64_t, nodes: Nodes
) -> cython.void:
    """Expire up to `surplus` of the `ready` candidates at once.

    The oldest, the newest and the best stay. No two neighbours go together, since each is
    valued by the gap that it alone would leave.
    """
    inner: int64_t = ready - 2
    if inner < 1:
        return
    winner: int64_t = find_winner(layer, ready, nodes)
    values: cython.p_double = nodes.spare
    shuffled: cython.p_double = cython.cast(cython.p_double, nodes.slot)
    i: int64_t
    for i in range(inner):
        values[i] = shuffled[i] = _value(layer, i + 1, winner, nodes)
    highest: cython.double = min(quickselect(shuffled, inner, min(surplus, inner) - 1), DBL_MAX)
    dropped: int64_t = 0
    i = 1
    while i <= inner and dropped < surplus:
        if values[i - 1] <= highest:
            layer.expiry[i] = layer.due = 0
            dropped += 1
            i += 1
        i += 1


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _value(
    layer: cython.pointer[Layer], i: int64_t, winner: int64_t, nodes: Nodes
) -> cython.double:
    """The gap that a candidate would leave, for its age, over its distance from the best score."""
    if i == winner:
        return INFINITY
    if layer.expiry[i] != INFINITY:
        return 0
    table: cython.pointer[Table] = cython.address(nodes.table)
    older: cython.double = nodes.count - row_of(table, layer.link[i - 1].node)[TILE * RANK]
    younger: cython.double = nodes.count - row_of(table, layer.link[i + 1].node)[TILE * RANK]
    score: cython.double = score_of(layer, i, nodes.ahead)
    behind: cython.double = score - score_of(layer, winner, nodes.ahead)
    gap: cython.double = (older - younger) / (older + younger)
    if score < min(score_of(layer, i - 1, nodes.ahead), score_of(layer, i + 1, nodes.ahead)):
        gap *= 4  # a local minimum marks a likely change
    return gap / behind if behind > 1e-300 else DBL_MAX
