"""Date the changes in two months of hourly flow through a water pipe, and draw them.

    python examples/water_flow.py [OUT.png]

The series ships with River, and was donated to it by Tecnojest s.r.l.
"""

import sys

from river.datasets import WaterFlow

from streamseg import Segmenter, plot

# An outage takes hours to begin and end: min_size keeps each hour from being a segment.
engine = Segmenter(max_segments=15, min_size=8)
summary = plot.Summary()
for row, flow in WaterFlow():
    engine.push(flow, label=row["Time"])
    summary.extend([flow], [row["Time"]])

result = engine.segmentation("auto")
print(result)

print("\nThe changes that explain most:")
for change in sorted(result.change_details, key=lambda change: -change.gain)[:5]:
    print(f"{change.label:%d %B, %H:%M}  {change.direction} by {abs(change.size):.1f} l/s")

path = sys.argv[1] if len(sys.argv) > 1 else "water-flow.png"
plot.save(path, result, summary, costs=engine.costs(), ylabel="flow (l/s)")
print(f"\nWrote {path}")
