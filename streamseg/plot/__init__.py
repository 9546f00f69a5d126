"""Pictures of segmentations. Drawing needs matplotlib.

>>> from streamseg import Segmenter, plot
>>> xs = [1, 2, 1, 1, 2, 9, 8, 9, 9, 8]
>>> engine = Segmenter(max_segments=4)
>>> engine.extend(xs)
>>> plot.save("steps.png", engine.segmentation("auto"), xs, costs=engine.costs())
"""

from streamseg.plot._drawing import costs, save, series
from streamseg.plot._summary import Summary
from streamseg.results import draw_with

__all__ = ["Summary", "costs", "save", "series"]

draw_with(series)
