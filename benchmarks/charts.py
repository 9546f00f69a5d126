"""Draws a chart of the manual from the tables that a benchmark prints.

python benchmarks/overview.py lengths | python benchmarks/charts.py times docs/pictures
python benchmarks/automatic.py kinds metrics | python benchmarks/charts.py kinds docs/pictures
"""

import sys
from pathlib import Path

import numpy as np
from harness import save_small
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

Table = list[list[str]]  # its header, and then its rows

COLOURS = {"streamseg": "tab:blue", "ruptures": "tab:orange", "skchange": "tab:green"}
DASHES = {"automatic": ":", "K = 10": "-", "penalty": "--"}


def read_tables(text: str) -> list[Table]:
    blocks = (block.splitlines() for block in text.split("\n\n") if block.startswith("|"))
    return [
        [[cell.strip() for cell in line[1:-1].split("|")] for line in (header, *rows)]
        for header, _, *rows in blocks
    ]


def numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", "").rstrip("%") or "nan") for cell in cells]


def times(tables: list[Table]) -> Figure:
    ((header, *rows),) = tables
    figure = Figure((9, 4), layout="constrained")
    axes = figure.subplots()
    for name, *cells in rows:
        colour, dash = COLOURS[name.split()[0].rstrip(",")], DASHES[name.split(", ")[1]]
        axes.plot(numbers(header[1:]), numbers(cells), dash, color=colour, marker=".", label=name)
    axes.set(xscale="log", yscale="log", xlabel="points in the series", ylabel="seconds")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False, handlelength=3)
    return figure


def kinds(tables: list[Table]) -> Figure:
    figure = Figure((10, 7.5), layout="constrained")
    titles = "Plain series", "Metrics, most of them with times"
    for axes, title, (_, *rows) in zip(figure.subplots(1, 2), titles, tables, strict=True):
        rows.sort(key=lambda row: -sum(numbers(row[1:])))
        whole, stream = np.transpose([numbers(row[1:]) for row in rows])
        places = range(len(rows))
        axes.plot(whole, places, "o", markersize=9, fillstyle="none", label="as a whole series")
        axes.plot(stream, places, "o", markersize=4, label="as a stream")
        axes.set_yticks(places, [row[0].replace("`", "") for row in rows])
        axes.set(xlim=(0, 104), ylim=(-1, len(rows)), xlabel="draws answered rightly", title=title)
        axes.xaxis.set_major_formatter(PercentFormatter())
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    name, folder = sys.argv[1:]
    chart = {"times": times, "kinds": kinds}[name](read_tables(sys.stdin.read()))
    save_small(chart, Path(folder, f"chart-{name}.png"))
