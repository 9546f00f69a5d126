"""The exact tests that find candidates which can never win again.

At a fixed parameter every later point adds the same to all candidates, so one that is beaten at
every parameter can go. Its rivals can win only once they have min_size points, so it is given an
expiry, and until then is neither tested nor a rival. docs/methods.md derives the tests.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.stdlib import free
from cython.cimports.streamseg._core.vector.layer import Layer, score_of
from cython.cimports.streamseg._core.vector.nodes import Nodes
from cython.cimports.streamseg._core.vector.seam import (
    CANDIDATE,
    FITTED,
    MASS,
    PRIOR,
    SCORE,
    TILE,
    WEIGHT,
    Table,
    row_of,
)
from cython.cimports.streamseg._core.vector.tiles import copy_row, reserve_rows

# A sweep is quadratic in its rivals, so a larger layer is swept in interleaved groups.
MOST_RIVALS = cython.declare(int64_t, 8192)


class Pruner:
    nodes: Nodes
    rivals: Table

    def __cinit__(self, nodes: Nodes, min_size: int64_t, regions: cython.bint) -> None:
        self.nodes, self.min_size = nodes, min_size
        self.regions = regions and nodes.sizes.rival_columns > 0
        self.rivals.columns = FITTED + nodes.sizes.rival_columns

    def __dealloc__(self) -> None:
        free(self.rivals.block)

    def prune(
        self, layer: cython.pointer[Layer], pressed: cython.bint, exact: cython.bint
    ) -> cython.void:
        """Test a layer whose last candidate has no point yet.

        One that is `pressed` by the limit is swept early, as long as that keeps the search `exact`.
        """
        unbeaten: int64_t = layer.size - layer.beaten
        growth: int64_t = layer.swept // 8 + 1 if pressed and exact else layer.swept // 2 + 64
        if unbeaten >= layer.swept + growth:
            self.apply_inequality(layer)
            unbeaten = layer.size - layer.beaten
            groups: int64_t = (unbeaten - 1) // MOST_RIVALS + 1
            group: int64_t
            for group in range(groups if self.regions else 0):
                self.apply_regions(layer, group, groups)
            layer.swept = layer.size - layer.beaten
        elif pressed or (
            # The oldest loses after a clear change, which should settle without waiting.
            layer.expiry[0] == INFINITY
            and score_of(layer, 0, self.nodes.costs) >= _newest_score(layer)
        ):
            self.apply_inequality(layer)
            layer.swept = min(layer.swept, layer.size - layer.beaten)

    def condemn(self, layer: cython.pointer[Layer], i: int64_t) -> cython.void:
        layer.expiry[i] = self.nodes.count + (self.min_size - 1)
        layer.due = min(layer.due, layer.expiry[i])
        layer.beaten += 1

    def apply_inequality(self, layer: cython.pointer[Layer]) -> cython.void:
        """The newest start beats any that is no better at its own best. Ties go to the newest."""
        newest: cython.double = _newest_score(layer)
        i: int64_t
        for i in range(layer.size - 1):
            if score_of(layer, i, self.nodes.costs) >= newest and layer.expiry[i] == INFINITY:
                self.condemn(layer, i)

    def apply_regions(
        self, layer: cython.pointer[Layer], first: int64_t, stride: int64_t
    ) -> cython.void:
        """Test every `stride`-th unbeaten candidate against the others, and against the newest."""
        rivals: cython.pointer[Table] = cython.address(self.rivals)
        if not reserve_rows(rivals, min(layer.size, (layer.size - 1) // stride + 2)):
            return  # pruning can wait
        rivals.size = 0
        self.enlist(layer, layer.size - 1)
        i: int64_t = first
        while i < layer.size - 1:
            if layer.expiry[i] == INFINITY:
                self.enlist(layer, i)
            i += stride
        i = rivals.size
        while i % TILE:
            _vacate(rivals, i)
            i += 1

        # The young go first: most are soon beaten, which shortens the passes for the rest.
        for i in range(rivals.size - 1, 0, -1):
            if self.nodes.cost().beaten(
                cython.address(self.nodes.model), rivals, i, self.nodes.scratch
            ):
                self.condemn(layer, cython.cast(int64_t, row_of(rivals, i)[TILE * CANDIDATE]))
                rivals.size -= 1
                copy_row(rivals, rivals.size, i)
                _vacate(rivals, rivals.size)

    def enlist(self, layer: cython.pointer[Layer], i: int64_t) -> cython.void:
        rival: cython.p_double = row_of(cython.address(self.rivals), self.rivals.size)
        self.rivals.size += 1
        rival[TILE * CANDIDATE] = i
        rival[TILE * PRIOR] = (layer.prior_head[i] - layer.reference) + layer.prior_tail[i]
        column: int64_t
        if i == layer.size - 1:
            rival[TILE * SCORE] = rival[TILE * PRIOR]
            for column in range(MASS, self.rivals.columns):
                rival[TILE * column] = 0
            return
        node: cython.p_double = row_of(cython.address(self.nodes.table), layer.link[i].node)
        rival[TILE * SCORE] = score_of(layer, i, self.nodes.costs)
        rival[TILE * MASS] = node[TILE * WEIGHT]
        self.nodes.cost().enlist(cython.address(self.nodes.model), node, rival)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _newest_score(layer: cython.pointer[Layer]) -> cython.double:
    return (layer.prior_head[layer.size - 1] - layer.reference) + layer.prior_tail[layer.size - 1]


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _vacate(rivals: cython.pointer[Table], row: int64_t) -> cython.void:
    """Make a row past the end lose to all, since the vector loops read whole tiles."""
    rival: cython.p_double = row_of(rivals, row)
    rival[TILE * PRIOR] = rival[TILE * SCORE] = INFINITY
