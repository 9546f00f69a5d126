"""Looking ahead, before any row is given out, to decide the order in which to give them."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass

from streamseg._reading.cells import cells
from streamseg._reading.messages import ReadError
from streamseg._reading.order.timeline import Timeline
from streamseg._reading.reader import Batch, Reader
from streamseg._times import DATE_ORDERS

AS_WRITTEN, REVERSED, SORTED = "as written", "reversed", "sorted"
ASK_DATE_ORDER = "give --date-order dmy for the day first, mdy for the month, or ymd for the year"

_BATCH_ROWS = 1 << 16
_FEWEST_ROWS, _MOST_ROWS = 500, 1_000_000
_FEWEST_STEPS = 20


@dataclass
class Plan:
    order: str = AS_WRITTEN
    date_order: str | None = None
    by_elimination: bool = False  # the dates could be read otherwise, but then in no order


def all_batches(reader: Reader, limit: int = _BATCH_ROWS) -> Iterator[Batch | None]:
    """Every row, the last line included. None stands for a wait."""
    while not reader.ended:
        yield reader.read(limit)
    yield from iter(reader.read_unfinished, None)


def survey(reader: Reader) -> Generator[None, None, Plan]:
    """Read as far as the decision needs, pausing after each batch.

    An opening that rises is enough to leave the rows as they are. Any other decision, and the
    meaning of 01/02/2024 for --sort, rests on the whole column.
    """
    options, rows = reader.options, 0
    timeline = Timeline(options.date_order)
    with suppress(ReadError):  # the reading that follows meets it too, in its place
        for batch in all_batches(reader):
            if batch:
                timeline.add(batch)
                rows += len(batch)
                if batch.labels is None or _is_settled(timeline, rows, bool(options.sort)):
                    break
            yield
    directions = timeline.directions()
    if options.sort:
        return _plan_sort(timeline, reader)
    falling = [order for order, direction in directions.items() if direction < 0]
    if falling and max(directions.values()) < 1 and reader.schema and reader.schema.roles.is_time:
        return Plan(REVERSED, DATE_ORDERS[falling[0]], len(falling) < len(directions))
    return Plan(AS_WRITTEN, options.date_order)


def _is_settled(timeline: Timeline, rows: int, sorts: bool) -> bool:
    if timeline.kind not in (cells.TIME, cells.NUMBER):
        return rows >= _FEWEST_ROWS
    if sorts:
        return not timeline.dates.needs_order
    orders = timeline.dates.orders
    if (timeline.falls > timeline.rises)[orders].any():
        return False
    is_clear = (timeline.rises[orders] >= _FEWEST_STEPS).all()
    return bool(rows >= _FEWEST_ROWS and is_clear) or rows >= _MOST_ROWS


def _plan_sort(timeline: Timeline, reader: Reader) -> Plan:
    orders = timeline.dates.orders
    agree = not (timeline.rises[orders].any() and timeline.falls[orders].any())
    if len(orders) > 1 and not agree:
        raise ReadError(
            f"{reader.source.name}: the dates can be read in more than one way, and --sort needs "
            f"to know which; {ASK_DATE_ORDER}"
        )
    needs_order = timeline.dates.needs_order
    return Plan(SORTED, DATE_ORDERS[orders[0]] if needs_order else reader.options.date_order)
