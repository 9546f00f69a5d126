"""Write steps.csv: a made-up daily series whose level changes on days 60, 150 and 210."""

import random
from datetime import date, timedelta
from pathlib import Path

LEVELS = [(60, 20.0), (90, 26.0), (60, 17.0), (90, 22.0)]  # days, mean


def main() -> None:
    rng = random.Random(1)
    means = [mean for days, mean in LEVELS for _ in range(days)]
    rows = [
        f"{date(2025, 1, 1) + timedelta(day)},{rng.gauss(mean, 1.5):.2f}\n"
        for day, mean in enumerate(means)
    ]
    Path(__file__).with_name("steps.csv").write_text("".join(["date,value\n", *rows]))


if __name__ == "__main__":
    main()
