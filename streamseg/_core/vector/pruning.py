"""The exact tests that find candidates which can never win again.

At a fixed parameter every later point adds the same to all candidates, so one that is beaten at
every parameter can go. Its rivals can win only once they have min_size points, so it is given an
expiry, and until then is neither tested nor a rival. docs/methods.md derives the tests.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.stdlib import free
from cython.cimports.streamseg._core.vector.layer import Layer, find_winner, score_of
from cython.cimports.streamseg._core.vector.nodes import Nodes
from cython.cimports.streamseg._core.vector.seam import (
    CANDIDATE,
    FITTED,
    MASS,
    PRIOR,
    RANK,
    SCORE,
    TILE,
    WEIGHT,
    Table,
    row_of,
)
from cython.cimports.streamseg._core.vector.tiles import copy_row, reserve_rows

# A sweep is quadratic in its rivals, so more than these are split into interleaved groups.
MOST_RIVALS = cython.declare(int64_t, 8192)


class Pruner:
    nodes: Nodes
    rivals: Table

    def __cinit__(self, nodes: Nodes, min_size: int64_t, regions: cython.bint) -> None:
        self.nodes, self.min_size = nodes, min_size
        self.regions = regions and nodes.sizes.dimensions > 0
        self.period = 64 * min(max(1, nodes.sizes.dimensions - 1), 4)
        self.rivals.columns = FITTED + nodes.sizes.rival_columns

    def __dealloc__(self) -> None:
        free(self.rivals.block)

    def prune(
        self, layer: cython.pointer[Layer], limit: int64_t, exact: cython.bint
    ) -> cython.void:
        """Test a layer whose last candidate has no point yet.

        One that is pressed by the `limit` is swept whole, as long as that keeps the search `exact`.
        """
        unbeaten: int64_t = layer.size - layer.beaten
        pressed: cython.bint = layer.size + self.min_size > limit
        if pressed and exact and unbeaten > layer.swept + layer.swept // 8:
            self.apply_inequality(layer)
            self.sweep(layer, 0, 0, layer.size - 1)
            layer.swept = layer.size - layer.beaten
            return
        due: cython.bint = unbeaten >= self.period and self.nodes.count % self.period == 0
        if due or pressed or self.oldest_loses(layer):
            self.apply_inequality(layer)
            # Where thinning holds a layer at its limit, sweeps would only add to the work.
            if due and (exact or layer.size < limit - limit // 4):
                self.sweep_by_age(layer)
            layer.swept = min(layer.swept, layer.size - layer.beaten)

    def oldest_loses(self, layer: cython.pointer[Layer]) -> cython.bint:
        """It does after a clear change, which should settle without waiting for a sweep."""
        unbeaten: cython.bint = layer.expiry[0] == INFINITY
        return unbeaten and score_of(layer, 0, self.nodes.costs) >= _newest_score(layer)

    def sweep_by_age(self, layer: cython.pointer[Layer]) -> cython.void:
        """Test each candidate once for every doubling of its age.

        Most are beaten young, and by rivals of about their own age. One that has lasted is likely
        to last as long again.
        """
        period: int64_t = self.period
        end: int64_t = layer.size - 1
        while end and self.nodes.count % period == 0:
            first: int64_t = self.first_within(layer, end, 2 * period)
            self.sweep(layer, self.first_within(layer, first, 3 * period), first, end)
            period, end = 2 * period, first

    def first_within(self, layer: cython.pointer[Layer], end: int64_t, age: int64_t) -> int64_t:
        """Step back from `end` over the candidates that have at most `age` points."""
        while end and self.nodes.count - self.nodes.cell(layer.link[end - 1].node, RANK) <= age:
            end -= 1
        return end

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

    def sweep(
        self, layer: cython.pointer[Layer], oldest: int64_t, first: int64_t, end: int64_t
    ) -> cython.void:
        """Test the regions of the candidates from `first` up to `end`.

        Their rivals are those from `oldest` on, and the best before it.
        """
        if not self.regions or first == end:
            return
        groups: int64_t = (layer.size - 1 - oldest) // MOST_RIVALS + 1
        group: int64_t
        for group in range(groups):
            if self.choose_rivals(layer, oldest, group, groups):
                self.apply_regions(layer, first, end)

    def choose_rivals(
        self, layer: cython.pointer[Layer], oldest: int64_t, group: int64_t, groups: int64_t
    ) -> cython.bint:
        """Enlist the newest, the best before `oldest`, and one group of those from there on.

        Return False if there is no memory, since pruning can wait.
        """
        rivals: cython.pointer[Table] = cython.address(self.rivals)
        if not reserve_rows(rivals, (layer.size - 1 - oldest) // groups + 3):
            return False
        rivals.size = 0
        self.enlist(layer, layer.size - 1)
        if oldest:
            self.enlist(layer, find_winner(layer, oldest, self.nodes))
        i: int64_t = oldest + group
        while i < layer.size - 1:
            self.enlist(layer, i)
            i += groups
        i = rivals.size
        while i % TILE:
            _vacate(rivals, i)
            i += 1
        return True

    def apply_regions(
        self, layer: cython.pointer[Layer], first: int64_t, end: int64_t
    ) -> cython.void:
        rivals: cython.pointer[Table] = cython.address(self.rivals)
        # The young go first: most are soon beaten, which shortens the passes for the rest.
        row: int64_t
        for row in range(rivals.size - 1, 0, -1):
            i: int64_t = cython.cast(int64_t, row_of(rivals, row)[TILE * CANDIDATE])
            if first <= i < end and self.nodes.cost().beaten(
                cython.address(self.nodes.model), rivals, row
            ):
                self.condemn(layer, i)
                rivals.size -= 1
                copy_row(rivals, rivals.size, row)
                _vacate(rivals, rivals.size)

    def enlist(self, layer: cython.pointer[Layer], i: int64_t) -> cython.void:
        """Make a candidate a rival, unless it is beaten."""
        if layer.expiry[i] != INFINITY:
            return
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
