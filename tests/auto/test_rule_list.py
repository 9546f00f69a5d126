"""The trial of rules edits the source, so its list must keep up with that."""

import ast
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LIST = ROOT / "benchmarks/rule_list.py"


@pytest.mark.skipif(not LIST.exists(), reason="the benchmarks are not here")
def test_each_rule_can_be_switched_off():
    for rule in runpy.run_path(str(LIST))["RULES"]:
        source = rule.file_in(ROOT).read_text()
        edited = source.replace(rule.text, rule.replacement)
        assert ast.dump(ast.parse(edited)) != ast.dump(ast.parse(source)), rule.name
