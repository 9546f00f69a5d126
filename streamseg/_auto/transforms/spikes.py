"""Setting aside values that lie far from the running median."""

from dataclasses import dataclass
from typing import ClassVar, Self

from streamseg._auto import noise
from streamseg._auto.rows import Column
from streamseg._auto.stage import Options, Transform
from streamseg._auto.transforms import spike_screen

LONGEST_BURST = 200  # that can be asked for


def reach(longest_burst: int) -> int:
    """How many values on either side of one can affect its signals."""
    return 2 * spike_screen.radius(longest_burst) + noise.RADIUS + 2


@dataclass(frozen=True, eq=False)
class Spikes(Transform):
    name = "spikes"
    stored: ClassVar = {"longest_burst": (0, LONGEST_BURST), "step": (0, 1e305)}

    longest_burst: float
    step: float  # the least scale by which a distance from the median is judged

    @classmethod
    def fit(cls, column: Column, options: Options) -> Self:
        step = spike_screen.typical_step(column.positions, column.values, column.resolution)
        return cls(options.longest_burst, step)

    def apply(self, column: Column) -> Column:
        found = spike_screen.screen(
            column.positions, column.values, int(self.longest_burst), self.step
        )
        return noise.with_local_noise(column, *found)
