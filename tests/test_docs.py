"""The manual's examples run, and it covers what it says that it covers."""

import doctest
import importlib
import json
import os
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot

import streamseg
import streamseg.cli

ROOT = Path(__file__).parent.parent
MANUAL = sorted(ROOT.glob("docs/*.md"))
TEXTS = {
    page.name: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", ROOT / "CHANGELOG.md", *MANUAL)
}
MODULES = [
    module.name
    for module in pkgutil.walk_packages(streamseg.__path__, "streamseg.")
    if not module.name.endswith("__main__")
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
COMMAND = re.compile(r"^\$ (.*)", re.MULTILINE)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """It stands for the clone, with the environment active and no display."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def shell(command):
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    print(done.stderr + done.stdout, end="")


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    assert doctest.testmod(importlib.import_module(name), optionflags=FLAGS).failed == 0


@pytest.mark.parametrize(
    "name", [n for n, text in TEXTS.items() if re.search(r"\n(>>>|\$) ", text)]
)
def test_pages(name):
    text = TEXTS[name].replace("\n```", "\n\n```")  # a fence is not expected output
    text = COMMAND.sub(lambda line: f">>> shell({line[1]!r})", text)
    test = doctest.DocTestParser().get_doctest(text, {"shell": shell}, name, name, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


def test_the_first_commands_of_the_readme_find_the_outages(capsys):
    copy, segment, watch = re.findall(r"^((?:python|streamseg) .*?) +#", TEXTS["README.md"], re.M)
    shell(copy)
    for command in (segment, f"{watch} --no-follow"):
        shell(command)
        printed = capsys.readouterr().out
        assert all(f"2022-{day}" in printed for day in ("03-24", "03-29", "04-27"))
    assert Path("flow.png").read_bytes().startswith(b"\x89PNG")


def test_the_script_draws_the_pictures_of_the_models_and_the_gallery(tmp_path):
    script = runpy.run_path(str(ROOT / "docs/pictures/draw.py"))
    script["draw_models"](tmp_path)
    script["draw_gallery"](tmp_path)
    shown = script["PICTURE"].findall(TEXTS["models.md"] + TEXTS["gallery.md"])
    assert {path.name for path in tmp_path.glob("*.png")} == set(shown)


def test_the_gallery_finds_the_simulated_changes(capsys):
    truth = {  # each file's changes, and the rows by which they may be out
        "requests.csv": ({563: "level"}, 1),
        "counter.csv": ({900: "level"}, 1),
        "users.csv": ({240: "slope"}, 10),
        "latency.csv": ({1800: "tail"}, 30),
        "benchmarks.json": ({70: "level", 115: "level"}, 0),
        "vibration.csv": ({800: "shape", 1600: "shape"}, 30),
        "pump.csv": ({250: "level", 550: "slope"}, 20),
        "statuses.csv": ({1000: None, 1400: None}, 30),
    }
    runpy.run_path("examples/make_gallery.py")["main"](Path())
    for name, flags in re.findall(
        r"^streamseg segment (\S+)(.*) --plot", TEXTS["gallery.md"], re.M
    ):
        changes, margin = truth.pop(name)
        assert streamseg.cli.main(["segment", name, *flags.split(), "--format", "json"]) == 0
        found = json.loads(capsys.readouterr().out)["change_details"]
        assert [change["position"] for change in found] == pytest.approx(list(changes), abs=margin)
        assert [change.get("kind") for change in found] == list(changes.values())
    assert not truth


def test_the_gallery_tells_each_simulated_alert_after_eight_values(capsys):
    runpy.run_path("examples/make_gallery.py")["main"](Path())
    (arguments,) = re.findall(r"^streamseg (watch .*)", TEXTS["gallery.md"], re.M)
    assert streamseg.cli.main(arguments.split()) == 0
    events = map(json.loads, capsys.readouterr().out.splitlines())
    told = [(e["position"], e["told_position"]) for e in events if e["status"] == "provisional"]
    assert told == [(start, start + 7) for start in (1004, 1028, 1160)]


def test_the_page_of_models_names_every_family():
    names = set(streamseg.families.__all__) - {"Family", "check"}
    text = TEXTS["models.md"].lower().replace("_", "")
    assert [name for name in names if not re.search(f'`"?{name.lower()}\\b', text)] == []


def test_every_page_that_the_code_names_exists():
    files = [path for path in ROOT.glob("streamseg/**/*") if path.suffix in (".py", ".pxd", ".h")]
    files += [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("examples/*.py")]
    text = "\n".join(path.read_text(encoding="utf-8") for path in files)
    assert set(re.findall(r"docs/([\w-]+\.md)", text)) <= TEXTS.keys()


def test_the_readme_links_to_every_page():
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in TEXTS["README.md"]] == []


def test_the_api_page_lists_every_public_name():
    listed = [pkgutil.resolve_name(n) for n in re.findall(r"`(streamseg[.\w]+)`", TEXTS["api.md"])]
    public = [importlib.import_module(name) for name in ("streamseg", *MODULES) if "._" not in name]
    things = [getattr(module, name) for module in public for name in module.__all__]
    assert [thing for thing in things if thing not in listed and thing not in public] == []


def test_the_changelog_begins_with_this_version():
    releases = re.findall(r"^## (?!Unreleased$)(\S+)", TEXTS["CHANGELOG.md"], re.MULTILINE)
    assert releases[0] == streamseg.__version__


def test_install_lines_name_the_clone_and_extras_that_exist():
    """The package is on no index, so pip cannot find it by name."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    sources = [*ROOT.glob("streamseg/**/*.py"), *ROOT.glob("examples/*.py")]
    text = "\n".join([*TEXTS.values(), *(path.read_text(encoding="utf-8") for path in sources)])
    assert not re.findall(r"streamseg\[.*|pip install [\"']?streamseg.*", text)
    extras = set(",".join(re.findall(r"pip install (?:-e )?[\"']\.\[(.*?)\]", text)).split(","))
    assert extras <= project["optional-dependencies"].keys()


def test_the_docstrings_of_a_class_that_is_defined_away_from_its_public_path():
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner(optionflags=FLAGS)
    tests = finder.find(streamseg.Segmenter, module=False, globs=vars(streamseg).copy())
    outcomes = [runner.run(test) for test in tests if test.examples]
    assert len(outcomes) > 1 and not any(outcome.failed for outcome in outcomes)
