"""Where each release's golden files are, and what it means to give the same output as it did."""

import json
from pathlib import Path

import pytest

GOLDEN = Path(__file__).parent.parent / "golden"


def stored(pattern):
    """The matching files of every release, as parameters of a test."""
    paths = sorted(GOLDEN.glob(f"*/{pattern}"))
    assert paths, f"no golden file matches {pattern}"
    return [
        pytest.param(path, id=f"{path.relative_to(GOLDEN).parts[0]}-{path.stem}") for path in paths
    ]


def recorded(path):
    """What the release gave when it carried on from this file."""
    return json.loads(path.with_suffix(".json").read_text())


def assert_same_output(found, released, place="output"):
    """Equal but for rounding, and for any keys that follow the released ones."""
    if isinstance(released, dict):
        assert isinstance(found, dict), place
        if place.endswith(".settings"):  # arguments and flags, which have no order
            assert released.keys() <= found.keys(), place
        else:
            assert list(found)[: len(released)] == list(released), place
        for name, item in released.items():
            assert_same_output(found[name], item, f"{place}.{name}")
    elif isinstance(released, list):
        assert isinstance(found, list) and len(found) == len(released), (place, found, released)
        for index, item in enumerate(released):
            assert_same_output(found[index], item, f"{place}[{index}]")
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=1e-9), place
    else:
        assert (type(found), found) == (type(released), released), place
