"""What a drift detector reports. It is here so that its readers need not import River."""

from dataclasses import dataclass, fields
from typing import Literal

Changed = Literal["level", "spread", "both"]


@dataclass(frozen=True)
class Alarm:
    """A drift detector's alarm at position `index`, with its attributes at that moment."""

    index: int
    change_index: int
    mean_before: float
    mean_after: float
    statistic: float
    changed: Changed = "level"
    variance_before: float | None = None
    variance_after: float | None = None


Alarm.__module__ = "streamseg.keyed"  # its public home, which pickles name

# What a detector keeps of its latest alarm, as attributes and in its checkpoint.
ALARM_FIELDS = tuple(entry.name for entry in fields(Alarm) if entry.name != "index")
