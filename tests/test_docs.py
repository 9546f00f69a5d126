"""The manual's examples run, and it covers what it says that it covers."""

import doctest
import importlib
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


def test_the_first_command_of_the_readme_draws_the_outages(capsys):
    (command,) = re.findall(r"^python examples/.*", TEXTS["README.md"], re.MULTILINE)
    shell(command)
    printed = capsys.readouterr().out
    assert all(f"2022-{day}" in printed for day in ("03-24", "03-29", "04-27"))
    assert Path("flow.png").read_bytes().startswith(b"\x89PNG")


def test_the_script_draws_the_picture_of_every_model(tmp_path):
    runpy.run_path(str(ROOT / "docs/pictures/draw.py"))["draw_models"](tmp_path)
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == {path.name for path in ROOT.glob("docs/pictures/model-*.png")}
    assert len(drawn) == len({*streamseg.families.__all__, "automatic"} - {"Family", "check"})


def test_the_readme_links_to_every_page():
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in TEXTS["README.md"]] == []


def test_the_api_page_lists_every_public_name():
    listed = [pkgutil.resolve_name(n) for n in re.findall(r"`(streamseg[.\w]+)`", TEXTS["api.md"])]
    public = [importlib.import_module(name) for name in ("streamseg", *MODULES) if "._" not in name]
    things = [getattr(module, name) for module in public for name in module.__all__]
    assert [thing for thing in things if thing not in listed and thing not in public] == []


def test_the_changelog_begins_with_this_version():
    releases = re.findall(r"^## (?!Unreleased$)(.*)", TEXTS["CHANGELOG.md"], re.MULTILINE)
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
