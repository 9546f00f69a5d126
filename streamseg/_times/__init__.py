"""Dates and times: one grammar, for the reader, the plots and the engines' labels."""

from streamseg._times.column import DATE_ORDERS, DateColumn, packed
from streamseg._times.grammar import form_of
from streamseg._times.labels import as_times, readings, zone_of

__all__ = [
    "DATE_ORDERS",
    "DateColumn",
    "as_times",
    "form_of",
    "packed",
    "readings",
    "zone_of",
]
