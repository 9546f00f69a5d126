"""Draw the pictures of the README, the gallery and the models.

    python docs/pictures/draw.py

Each comes from the command or the example above it on its page, so the two cannot drift apart.
The README's water flow is real, and ships with River. All the other data is simulated.
"""

import contextlib
import doctest
import json
import re
import runpy
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.dates import DateFormatter, DayLocator
from matplotlib.figure import Figure
from PIL import Image
from river.datasets import WaterFlow

from streamseg import Segmentation
from streamseg.cli import main as command

HERE = Path(__file__).resolve().parent
PICTURE = re.compile(r"!\[.*\]\(pictures/(.*)\)")
GALLERY_COMMAND = re.compile(r"^streamseg (.*) --plot (.*)", re.MULTILINE)
ALERTS_COMMAND = re.compile(r"^streamseg (watch (\S+) .*)", re.MULTILINE)
DATA, ALERT = "#6f9fc8", "#d5490b"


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


def draw_alerts(page: str, path: Path) -> None:
    """The provisional events of the page's `watch` command, over the days around them."""
    ((arguments, source),) = ALERTS_COMMAND.findall(page)
    command([*arguments.split(), "--output", "events.jsonl"])
    events = map(json.loads, Path("events.jsonl").read_text(encoding="utf-8").splitlines())
    alerts = [event for event in events if event["status"] == "provisional"]
    times, values = np.loadtxt(
        source, "datetime64[m], float", delimiter=",", skiprows=1, unpack=True
    )

    figure = Figure(figsize=(10.5, 3.5), layout="constrained")
    ax = figure.subplots()
    ax.plot(times, values, color=DATA, linewidth=0.9)
    for number, alert in enumerate(alerts):
        began, told = times[alert["position"]], times[alert["told_position"]]
        expected, observed = alert["expected"], alert["observed"]
        band = ax.axvspan(began, told, color=ALERT, alpha=0.15, linewidth=0)
        (ring,) = ax.plot(told, expected, "o", color="#222222", fillstyle="none", markersize=8)
        (dot,) = ax.plot(told, observed, "o", color=ALERT, markersize=4)
        ax.vlines(told, expected, observed, color=ALERT)
        ax.annotate(
            f"told at {told.item():%H:%M}\n{observed:.0f}, expected {expected:.0f}",
            (told if number else began, 0.98),
            xycoords=("data", "axes fraction"),
            xytext=(4 if number else -4, 0),  # the first stands clear of the second
            textcoords="offset points",
            ha="left" if number else "right",
            va="top",
            fontsize=9,
        )
    ax.legend(
        [band, ring, dot],
        ["from the change to its alert", "expected", "observed"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        borderaxespad=0,
    )
    ax.set_title("Live alerts on simulated data", loc="left")
    ax.set_xlim(times[alerts[0]["position"]] - np.timedelta64(40, "h"), times[-1])
    ax.set_ylim(0, 1.2 * values.max())
    ax.set_ylabel(Path(source).stem)
    ax.xaxis.set(major_locator=DayLocator(), major_formatter=DateFormatter("%d %b"))
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=150)
    shrink(path)


def draw_gallery(folder: Path) -> None:
    page = (HERE.parent / "gallery.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as samples, contextlib.chdir(samples):
        runpy.run_path(str(HERE.parent.parent / "examples/make_gallery.py"))["main"](Path())
        for arguments, picture in GALLERY_COMMAND.findall(page):
            command([*arguments.split(), "--plot", picture])
            shrink(Path(shutil.move(picture, folder / f"gallery-{picture}")))
        draw_alerts(page, folder / "gallery-alerts.png")


def draw_flow(folder: Path) -> None:
    path = folder / "water-flow.png"
    command(["segment", str(WaterFlow().path), "--plot", str(path)])
    shrink(path)


if __name__ == "__main__":
    draw_models(HERE)
    draw_gallery(HERE)
    draw_flow(HERE)
