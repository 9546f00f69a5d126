"""The experiments of Tatti (2013), with the paper's test alone beside full pruning.

python benchmarks/paper.py [summary] [details] [--folder FOR_THE_PLOTS]
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from harness import print_table, save_small, timed
from matplotlib.figure import Figure

from streamseg import Segmenter, TrendWarning, plot, segment

Rows = Iterator[list[object]]

PRUNINGS = {"border": "tab:orange", "full": "tab:blue"}
SEEDS = range(5)
POWERS = range(10, 21)
LAST_POWER_FOR_ALL_SEEDS = 17  # the paper's test alone is slow beyond it
PAPER_RATIOS = {"Marotta": 0.04, "Power": 0.03, "Video1": 0.10, "Video2": 0.14}
PAPER_RATIOS_AT_50 = {14: 0.06, 15: 0.04, 16: 0.02}  # on noise, by the power of its length
RATIO_HEADER = ["Series", "K", "Paper", "`border`", "`full`"]


def new_engine(k: int, pruning: str) -> Segmenter:
    return Segmenter(k, pruning=pruning, max_candidates=10**7)


def run(xs: np.ndarray, k: int, pruning: str) -> Segmenter:
    engine = new_engine(k, pruning)
    engine.extend(xs)
    return engine


def two_digits(ratio: float) -> str:
    return np.format_float_positional(ratio, 2, fractional=False)


def spread(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):.2g} ({ratios.min():.2g} to {ratios.max():.2g})"


def draw_band(axes, x, ratios: np.ndarray, pruning: str, **style) -> None:
    """The median over seeds, which are the rows, and their range."""
    colour = PRUNINGS[pruning]
    axes.plot(x, np.nanmedian(ratios, axis=0), color=colour, label=pruning, **style)
    axes.fill_between(x, np.nanmin(ratios, 0), np.nanmax(ratios, 0), color=colour, alpha=0.2, lw=0)


def against_length(axes) -> Rows:
    ratios = {pruning: np.full((len(SEEDS), len(POWERS)), np.nan) for pruning in PRUNINGS}
    for pruning, table in ratios.items():
        for seed in SEEDS:
            xs, engine = workloads.noise(2 ** POWERS[-1], seed), new_engine(4, pruning)
            for column, power in enumerate(POWERS):
                if pruning == "border" and seed > 0 and power > LAST_POWER_FOR_ALL_SEEDS:
                    break
                engine.extend(xs[engine.n : 2**power])
                table[seed, column] = engine.stats.performance_ratio
        draw_band(axes, [2**power for power in POWERS], table, pruning)
    axes.plot([2**10, 2**20], [0.1, 0.0007], "k*", label="paper")
    axes.set(xscale="log", yscale="log", xlabel="length", ylabel="share of candidates scored")
    axes.set_title("Noise, K = 4")
    axes.legend()
    for power, paper in ((10, "about 0.1"), (20, 0.0007)):
        medians = (np.nanmedian(table[:, power - POWERS[0]]) for table in ratios.values())
        yield [f"Noise, {2**power:,} points", 4, paper, *map(two_digits, medians)]


def against_k(axes, power: int) -> Rows:
    ks, paper, medians = [2, 3, 4, 10, 25, 50], PAPER_RATIOS_AT_50[power], []
    series = [workloads.noise(2**power, seed) for seed in SEEDS]
    for pruning in PRUNINGS:
        ratios = [[run(xs, k, pruning).stats.performance_ratio for k in ks] for xs in series]
        draw_band(axes, ks, np.array(ratios), pruning)
        medians.append(np.median(ratios, axis=0)[-1])
    axes.plot(50, paper, "k*")
    axes.set(yscale="log", xlabel="K", title=f"Noise, {2**power:,} points")
    yield [f"Noise, {2**power:,} points", 50, paper, *map(two_digits, medians)]


def lifetimes(xs: np.ndarray, pruning: str) -> np.ndarray:
    """For layers 2 to 4 and each start, how many times it was scored."""
    engine, counts = new_engine(4, pruning), np.zeros((3, len(xs)))
    for x in xs:
        for layer, starts in enumerate(engine._solver.candidates()[1:]):
            counts[layer, starts] += 1
        engine.push(x)
    return counts


def step_series(seed: int) -> np.ndarray:
    return workloads.noise(4000, seed) + np.repeat([0, 5, -5, 0], 1000)


def lifetime_experiments(figure: Figure) -> Rows:
    experiments = {
        "Steps": (step_series, [0.004, 0.01, 0.02]),
        "Slope": (partial(workloads.slope, 4000), ["", "", 0.06]),
    }
    for panels, (name, (make, paper)) in zip(
        figure.subplots(2, 4), experiments.items(), strict=True
    ):
        panels[0].plot(make(0), color="grey", lw=0.3)
        panels[0].set_title(name)
        found = {
            pruning: np.array([lifetimes(make(seed), pruning) for seed in SEEDS])
            for pruning in PRUNINGS
        }
        for layer, axes in enumerate(panels[1:]):
            for pruning, counts in found.items():
                binned = counts[:, layer].reshape(len(SEEDS), -1, 40).mean(axis=2)
                draw_band(axes, np.arange(20, 4000, 40), binned, pruning)
            axes.set(title=f"Lifetime, K={layer + 2}", xlabel="start")
            ratios = (
                np.array([run(make(seed), layer + 2, p).stats.performance_ratio for seed in SEEDS])
                for p in PRUNINGS
            )
            yield [name, layer + 2, paper[layer], *map(spread, ratios)]
        panels[1].legend()


def real_table(series: dict[str, np.ndarray]) -> Rows:
    for name, xs in series.items():
        runs = [timed(partial(run, xs, 20, pruning), 1) for pruning in (*PRUNINGS, "none")]
        if not all(np.allclose(engine.costs(), runs[-1][1].costs(), 1e-9) for _, engine in runs):
            raise SystemExit(f"the pruned and unpruned costs differ on {name}")
        ratios = [engine.stats.performance_ratio for _, engine in runs[:2]]
        yield [name, PAPER_RATIOS[name], *ratios, *(seconds for seconds, _ in runs)]


def summary(folder: Path) -> None:
    figure = Figure((9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)

    def rows() -> Rows:
        for name, xs in workloads.real_series().items():
            ratios = (run(xs, 20, pruning).stats.performance_ratio for pruning in PRUNINGS)
            yield [name, 20, PAPER_RATIOS[name], *map(two_digits, ratios)]
        yield from against_k(right, 14)
        yield from against_length(left)

    print_table("Performance ratios", RATIO_HEADER, rows())
    save_small(figure, folder / "paper-ratios.png")


def details(folder: Path) -> None:
    figure = Figure((9, 3.2), layout="constrained")
    panels = zip(figure.subplots(1, 2), (15, 16), strict=True)
    print_table("Longer noise", RATIO_HEADER, (row for each in panels for row in against_k(*each)))
    figure.savefig(folder / "paper-longer-noise.png", dpi=80)

    figure = Figure((13, 5), layout="constrained")
    print_table("Steps and slope", RATIO_HEADER, lifetime_experiments(figure))
    figure.savefig(folder / "paper-lifetimes.png", dpi=80)

    if series := workloads.real_series():
        header = ["Series", "Paper", *PRUNINGS, "border, s", "full, s", "none, s"]
        print_table("The real series at K=20", header, real_table(series))
        figure = Figure((13, 5), layout="constrained")
        for axes, (name, k) in zip(
            figure.subplots(2), [("Marotta", 11), ("Power", 3)], strict=True
        ):
            plot.series(segment(series[name], k), series[name], ax=axes)
            axes.set_title(f"{name}, K={k}")
        figure.savefig(folder / "paper-segmentations.png", dpi=80)


def main() -> None:
    parts = {part.__name__: part for part in (summary, details)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent / "output")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", TrendWarning)
    for name in arguments.parts:
        parts[name](arguments.folder)
    print(f"The plots are in {arguments.folder}")


if __name__ == "__main__":
    main()
