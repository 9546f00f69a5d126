"""Imports point one way, between modules and between the packages that hold them."""

import ast
import graphlib
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import streamseg

ROOT = Path(streamseg.__file__).parent.parent


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def names_imported_by(path):
    """All of them: late ones, those for type checkers, and those of compiled code."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".pxd":
        statements = re.findall(r"^from streamseg\S* cimport (?:\([^)]*\)|.*)", text, re.MULTILINE)
        text = "\n".join(statements).replace(" cimport ", " import ")
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            source = node.module.removeprefix("cython.cimports.")
            yield from (f"{source}.{alias.name}" for alias in node.names)


@cache
def imports():
    paths = [path for end in ("py", "pyi", "pxd") for path in ROOT.glob(f"streamseg/**/*.{end}")]
    modules = set(map(module_name, paths))
    pairs = set()
    for path in paths:
        for name in names_imported_by(path):
            imported = name if name in modules else name.rpartition(".")[0]
            if imported in modules:
                pairs.add((module_name(path), imported))
    return pairs


def circle_among(pairs):
    sorter = graphlib.TopologicalSorter()
    for importer, imported in pairs:
        if importer != imported:
            sorter.add(imported, importer)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("depth", [None, 2], ids=["modules", "packages"])
def test_there_is_no_circle(depth):
    pairs = {tuple(".".join(name.split(".")[:depth]) for name in pair) for pair in imports()}
    assert circle_among(pairs) is None
    assert circle_among(pairs | {("streamseg.results", "streamseg.penalized")})


def test_a_result_plots_in_a_program_that_never_names_the_plots():
    pytest.importorskip("matplotlib")
    program = "from streamseg.segmenter import segment; segment([1, 1, 5, 5], 2).plot()"
    subprocess.run(
        [sys.executable, "-c", program], check=True, env=os.environ | {"MPLBACKEND": "agg"}
    )


def test_the_exact_engines_do_not_import_the_automatic_one():
    sources = {imported for importer, imported in imports() if "._engine" in importer}
    assert sources and not [name for name in sources if re.search(r"\._?auto\b", name)]
