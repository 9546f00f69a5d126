"""Date the changes in two months of hourly flow through a water pipe, and draw them.

    python examples/water_flow.py [OUT.png]

The series ships with River, and was donated to it by Tecnojest s.r.l.
"""

import sys

from river.datasets import WaterFlow

from streamseg import plot, segment

times, flows = zip(*((row["Time"], flow) for row, flow in WaterFlow()), strict=True)
result = segment(flows, labels=times)
print(result, end="\n\n")

for change in result.change_details:
    print(f"{change.label:%d %B, %H:%M}  {change.direction} by {abs(change.size):.1f} l/s")

path = sys.argv[1] if len(sys.argv) > 1 else "water-flow.png"
plot.save(path, result, flows, labels=times, ylabel="flow (l/s)")
print(f"\nWrote {path}")
