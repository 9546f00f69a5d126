"""A setting that a checkpoint lacks takes its value from the table of upgrades."""

import json

import msgpack
import pandas as pd
import pytest
from forge import contents, seal

import streamseg
from streamseg import CheckpointError, KeyedEngines, PenalizedSegmenter, Segmenter
from streamseg._checkpoint import upgrades
from streamseg.cli import main
from streamseg.drift import SegmentationDrift
from streamseg.spark._group import Group


def without(blob, name):
    """The checkpoint that a release before this setting would have written."""
    body = contents(blob)
    del body["state"]["settings"][name]
    return seal(body)


@pytest.mark.parametrize(
    ("kind", "engine"),
    [
        ("segmenter", Segmenter(2, on_missing="skip")),
        ("penalized", PenalizedSegmenter(2, on_missing="skip")),
        ("drift", SegmentationDrift(on_missing="skip")),
    ],
)
def test_an_absent_setting_takes_its_old_value_and_not_its_default(kind, engine, monkeypatch):
    old = without(engine.to_bytes(), "on_missing")
    with pytest.raises(CheckpointError, match="settings are missing"):
        streamseg.from_bytes(old)
    monkeypatch.setitem(upgrades.ADDED_SETTINGS[kind], "on_missing", "skip")
    assert streamseg.from_bytes(old).to_bytes() == engine.to_bytes()


def test_a_stored_setting_stands(monkeypatch):
    monkeypatch.setitem(upgrades.ADDED_SETTINGS["segmenter"], "min_size", 3)
    assert streamseg.from_bytes(Segmenter(2, min_size=5).to_bytes()).min_size == 5


def test_engines_under_keys_are_upgraded(monkeypatch):
    keyed = KeyedEngines(Segmenter(2, on_missing="skip"), max_keys=7)
    keyed.extend("packed", [1, None, 5])
    keyed["whole"] = Segmenter(3, on_missing="skip")
    body = contents(keyed.to_bytes())
    state = body["state"]
    engine = msgpack.unpackb(state["engines"][1])
    del state["max_keys"], state["template"]["settings"]["on_missing"]
    del engine["settings"]["on_missing"]
    state["engines"][1] = msgpack.packb(engine)
    monkeypatch.setitem(upgrades.ADDED_SETTINGS["segmenter"], "on_missing", "skip")
    monkeypatch.setitem(upgrades.ADDED_SETTINGS["keyed"], "max_keys", 7)
    assert streamseg.from_bytes(seal(body)).to_bytes() == keyed.to_bytes()


def test_spark_state_is_upgraded(monkeypatch):
    template = Segmenter(2, pruning="border").to_bytes()
    group = Group(template, None)
    group.take(pd.DataFrame({"placed": True, "order": [1, 2], "value": [1.0, 5.0]}))
    body = contents(without(group.to_bytes(), "pruning"))
    del body["metadata"]["counts"]["rows_late"]
    monkeypatch.setitem(upgrades.ADDED_SETTINGS["segmenter"], "pruning", "border")
    resumed = Group(template, None, seal(body))
    assert json.loads(resumed.report(())) == json.loads(group.report(()))


def test_a_job_resumes_without_a_flag_and_refuses_another_value(tmp_path, monkeypatch, capsys):
    data, saved = tmp_path / "x.txt", tmp_path / "x.ckpt"
    data.write_text("1\n1\n5\n5\n")
    command = ["segment", str(data), "-k", "2", "--checkpoint", str(saved), "--format", "json"]
    assert main(command) == 0
    expected = capsys.readouterr().out
    body = contents(without(saved.read_bytes(), "min_size"))
    flags = body["metadata"]["streamseg.cli"]["flags"]
    del flags["min_size"], flags["skip_rows"]
    saved.write_bytes(seal(body))
    monkeypatch.setitem(upgrades.ADDED_SETTINGS["segmenter"], "min_size", 1)
    monkeypatch.setitem(upgrades.ADDED_FLAGS, "skip_rows", 0)
    assert main([*command, "--min-size", "2"]) == 1
    assert "(--min-size 1; now --min-size 2)" in capsys.readouterr().err
    assert main(command) == 0
    assert capsys.readouterr().out == expected
