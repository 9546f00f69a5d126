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


def assert_same_findings(found, released):
    """For an automatic engine: what was stored is unchanged, and it goes on to the same segments.

    Their last digits may differ, since a better automatic choice is no break.
    """
    for name in ("settings", "n", "stored", "stored_events", "warming_up"):
        if name in released:
            assert_same_output(found[name], released[name], f"output.{name}")
    if confirmed := _confirmed_in(released):
        assert _confirmed_in(found) == pytest.approx(confirmed, abs=5)
        if not _segments_in(released):
            return
    new, old = _segments_in(found), _segments_in(released)
    # A run at the end that was too short for a segment was stretched into one, and is now pending.
    last = {key: segment for (key, _), segment in old.items()}
    old = {at: s for at, s in old.items() if at in new or s is not last[at[0]] or s["count"] > 8}
    assert old and len(new) == len(old), (sorted(new), sorted(old))
    for ours, theirs in zip(new.values(), old.values(), strict=True):
        assert list(ours)[: len(theirs)] == list(theirs)
        assert ours["start"] == pytest.approx(theirs["start"], abs=5)
        assert ours["label"] == theirs["label"] or ours["start"] != theirs["start"]
        for name in theirs:
            if name.startswith("mean") and all(
                ours[end] == theirs[end] for end in ("start", "stop")
            ):
                assert ours[name] == pytest.approx(theirs[name], rel=0.05), (ours, theirs)


def _confirmed_in(output):
    """The positions of the changes that its events confirm."""
    if isinstance(output, dict) and output.get("status") == "confirmed":
        return [output["position"]]
    items = output.values() if isinstance(output, dict) else output
    is_nested = isinstance(output, dict | list)
    return [position for item in items for position in _confirmed_in(item)] if is_nested else []


def _segments_in(output, key=""):
    """The last word on each segment, by its key and its start."""
    found = {}
    if isinstance(output, dict):
        key = str(output.get("key", output.get("sensor", key)))
        if "start" in output:
            return {(key, output["start"]): output}
        output = [item for name, item in output.items() if name != "inspect"]
    for item in output if isinstance(output, list) else ():
        for place, segment in _segments_in(item, key).items():
            # A later query may move a start that an earlier one gave.
            found = {at: s for at, s in found.items() if at[0] != place[0] or at[1] < place[1] - 5}
            found[place] = segment
    return dict(sorted(found.items()))
