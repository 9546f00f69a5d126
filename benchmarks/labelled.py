"""The real series on which the automatic engine is measured."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from tcpd import Collection, turing_series

MARGINS = {"rtt": 5, "tcpd": 5, "skab": 30}  # rows within which a change matches a mark


def marked(folder: Path) -> dict[str, Collection]:
    def read(name: str, marks: str, values: Callable[[pd.DataFrame], object]) -> Collection:
        frames = {p.stem: pd.read_csv(p, sep=";") for p in sorted((folder / name).glob("*.csv"))}
        return {
            stem: (np.array(values(frame), float), [np.flatnonzero(frame[marks]).tolist()])
            for stem, frame in frames.items()
        }

    return {
        "rtt": read("rtt", "cp", lambda frame: frame["rtt"]),
        "tcpd": turing_series(folder / "tcpd", synthetic=False),
        "skab": read("skab", "changepoint", lambda frame: frame.iloc[:, 1:9]),
    }


def monitoring_series(folder: Path) -> dict[str, pd.Series]:
    return {
        path.stem: pd.read_csv(path, index_col="timestamp", parse_dates=True)["value"]
        for path in sorted((folder / "nab").glob("*.csv"))
    }
