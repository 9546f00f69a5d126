"""Draw the pictures of the README and of docs/models.md.

    python docs/pictures/draw.py

Each model's picture comes from the example above it on the page, so the two cannot drift apart.
"""

import doctest
import re
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image
from river.datasets import WaterFlow

from streamseg import Segmentation
from streamseg.cli import main as command

HERE = Path(__file__).parent
PICTURE = re.compile(r"!\[.*\]\(pictures/(.*)\)")


def shrink(path: Path) -> None:
    """A small palette makes the file a third of the size."""
    with Image.open(path) as picture:
        few_colours = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    few_colours.save(path, optimize=True)


def draw(result: Segmentation, path: Path) -> None:
    parameters = result.segments[0].parameters
    panels = (len(result.columns) or 1) + bool(parameters.keys() & {"correlation", "coefficients"})
    panels = 1 if "shares" in parameters else panels
    figure = Figure(figsize=(9, 1 + 1.3 * panels), layout="constrained")
    result.plot(ax=figure.subplots(panels, sharex=True))
    figure.savefig(path, dpi=100)
    shrink(path)


def draw_models(folder: Path) -> None:
    names: dict[str, Any] = {}
    parts = PICTURE.split((HERE.parent / "models.md").read_text(encoding="utf-8"))
    for text, file_name in zip(parts[::2], parts[1::2], strict=False):
        for example in doctest.DocTestParser().get_examples(text):
            exec(example.source, names)
        draw(names["result"], folder / file_name)


def draw_flow(folder: Path) -> None:
    path = folder / "water-flow.png"
    command(["segment", str(WaterFlow().path), "--plot", str(path)])
    shrink(path)


if __name__ == "__main__":
    draw_models(HERE)
    draw_flow(HERE)
