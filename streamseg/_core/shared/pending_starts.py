"""A layer's queue of the starts that its solver's nodes have not reached."""

import cython
from cython.cimports.libc.stdint import int32_t, int64_t
from cython.cimports.streamseg._core.shared import queues
from cython.cimports.streamseg._core.shared.chains import Chains
from cython.cimports.streamseg._core.shared.link import Arrival, Interval, Queue, WideSum, arrivals


def keep_pending_followers(
    queue: cython.pointer[Queue], chains: Chains, prefix: int32_t
) -> cython.void:
    """Drop the starts whose solutions do not begin with `prefix`."""
    pending: cython.pointer[Arrival] = arrivals(queue)
    kept: int64_t = 0
    i: int64_t
    for i in range(queue.size):
        if chains.begins_with(pending[i].solution, prefix):
            pending[kept] = pending[i]
            kept += 1
    queue.size = kept


def export_pending(queue: cython.pointer[cython.const[Queue]]) -> dict:
    pending: cython.pointer[Arrival] = arrivals(queue)
    return {
        "rank": [pending[i].rank for i in range(queue.size)],
        "solution": [pending[i].solution for i in range(queue.size)],
        "prior_head": [pending[i].prior.head for i in range(queue.size)],
        "prior_tail": [pending[i].prior.tail for i in range(queue.size)],
        "dead_low": [pending[i].dead.low for i in range(queue.size)],
        "dead_high": [pending[i].dead.high for i in range(queue.size)],
        "rounding": [pending[i].rounding for i in range(queue.size)],
    }


def restore_pending(queue: cython.pointer[Queue], table: dict) -> cython.void:
    size: int64_t = len(table["rank"])
    queue.size = 0
    if not queues.make_room(queue, cython.sizeof(Arrival), size):
        raise MemoryError
    for i in range(size):
        arrivals(queue)[i] = Arrival(
            table["rank"][i],
            table["solution"][i],
            WideSum(table["prior_head"][i], table["prior_tail"][i]),
            Interval(table["dead_low"][i], table["dead_high"][i]),
            table["rounding"][i],
        )
    queue.size = size
