"""Lines, mean and variance, and several columns, through the command."""

import csv
from pathlib import Path

import numpy as np
import pytest

from streamseg import families, segment

RNG = np.random.default_rng(0)
LATE = np.arange(600) >= 400
VOLTS = (230 + 10 * RNG.normal(size=600)).round(2)
AMPS = (2 + LATE + 0.1 * RNG.normal(size=600)).round(3)
DISK = (np.arange(600) * 2 - 300 * LATE + RNG.normal(size=600)).round(2)
BOTH = "pump.csv --column volts --column amps"


def write(rows=600):
    columns = zip(VOLTS[:rows], AMPS, DISK, strict=False)
    lines = [f"p,{volts},{amps},{disk}\n" for volts, amps, disk in columns]
    lines[5] = "p,,1,\n"
    Path("pump.csv").write_text("site,volts,amps,disk\n" + "".join(lines))


@pytest.mark.parametrize(
    ("column", "values", "flag", "family"),
    [
        ("disk", DISK, "trend", "trend"),
        ("volts", VOLTS, "mean_variance", "mean_variance"),
        ("volts", VOLTS, "mean-variance:200", families.MeanVariance(200)),
    ],
)
def test_the_families_give_the_library_s_answer(run, column, values, flag, family):
    write()
    line = f"segment pump.csv --column {column} --family {flag} -k 2 --on-missing skip"
    expected = segment(
        np.where(np.arange(600) == 5, np.nan, values), 2, family=family, on_missing="skip"
    )
    assert run(f"{line} --format json").json.items() >= expected.to_dict().items()
    assert "_change" in run(f"{line} --plot out.svg").out


def test_several_columns_keep_their_names(run):
    write()
    line = f"segment {BOTH} --scale 10,0.1 --on-missing skip -k auto"
    (change,) = run(f"{line} --format json --plot out.png").json["change_details"]
    assert change["position"] == 400
    assert change["contributions"]["amps"] > 1000 * change["contributions"]["volts"]
    last = list(csv.DictReader(run(f"{line} --key site --format csv").out.splitlines()))[-1]
    assert (last["key"], last["led_by"], round(float(last["mean_amps"]))) == ("p", "amps", 3)


@pytest.mark.parametrize(
    "line",
    [
        f"segment {BOTH} -k 2 --scale 10,0.1 --plot out.png --format json",
        f"watch {BOTH} --scale 10,0.1 --no-follow --show-open",
        f"watch {BOTH} --key site --no-follow --show-open",
        "watch pump.csv --column disk --family trend --no-follow --show-open",
        "watch pump.csv --column amps --family mean_variance --no-follow --show-open",
    ],
)
def test_a_job_resumes_on_a_grown_file(run, line):
    line += " --on-missing skip"
    write(100)
    assert run(f"{line} --checkpoint job.ckpt").code == 0
    write()
    whole = run(line).out
    assert run(f"{line} --checkpoint job.ckpt").out == whole
    assert ("400" in whole) or "--key" in line
    assert run("inspect job.ckpt").code == 0


def test_a_changed_scale_is_another_job(run):
    write()
    line = f"segment {BOTH} -k 2 --on-missing skip --checkpoint job.ckpt"
    assert run(f"{line} --scale 10,0.1").code == 0
    assert "--scale 10,0.1; now --scale 10,1" in run(f"{line} --scale 10,1").refusal()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"segment {BOTH} --family trend", "takes one --column"),
        (f"segment {BOTH} --scale 1", "a number for each --column"),
        (f"segment {BOTH} --scale 1,0", "scale must be from"),
        (f"watch {BOTH} --drift", "watches one --column"),
        ("watch pump.csv --column disk --drift --family trend", "cannot use the trend family"),
    ],
)
def test_flags_that_do_not_fit_are_named(run, line, words):
    write()
    assert words in run(line).refusal(2)
