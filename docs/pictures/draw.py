"""Draw the pictures of the README, the gallery and the models.

    python docs/pictures/draw.py

Each comes from the command or the example above it on its page, so the two cannot drift apart.
The README's water flow is real, and ships with River. All the other data is simulated.
"""

import contextlib
import doctest
import re
import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image
from river.datasets import WaterFlow

from streamseg import Segmentation
from streamseg.cli import main as command

HERE = Path(__file__).resolve().parent
PICTURE = re.compile(r"!\[.*\]\(pictures/(.*)\)")
GALLERY_COMMAND = re.compile(r"^streamseg (.*) --plot (.*)", re.MULTILINE)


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


def draw_gallery(folder: Path) -> None:
    page = (HERE.parent / "gallery.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as samples, contextlib.chdir(samples):
        runpy.run_path(str(HERE.parent.parent / "examples/make_gallery.py"))["main"](Path())
        for arguments, picture in GALLERY_COMMAND.findall(page):
            command([*arguments.split(), "--plot", picture])
            shrink(Path(shutil.move(picture, folder / f"gallery-{picture}")))


def draw_flow(folder: Path) -> None:
    path = folder / "water-flow.png"
    command(["segment", str(WaterFlow().path), "--plot", str(path)])
    shrink(path)


if __name__ == "__main__":
    draw_models(HERE)
    draw_gallery(HERE)
    draw_flow(HERE)
