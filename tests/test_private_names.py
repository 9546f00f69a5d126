"""A private attribute is used only in the package, or the top-level module, that defines it.

Types are not inferred, so a reach goes unseen if its own package has an attribute of that name.
"""

import ast
import re
from collections import defaultdict
from pathlib import Path

import streamseg

ROOT = Path(streamseg.__file__).parent
# Named tuples and `sys` document these, in spite of the underscore.
DOCUMENTED = {"_asdict", "_fields", "_getframe", "_make", "_replace"}


def defined_by(node):
    match node:
        case ast.Attribute(value=ast.Name("self" | "cls"), ctx=ast.Store()):
            yield node.attr
        case ast.ClassDef():
            for member in node.body:
                match member:
                    case (
                        ast.FunctionDef(name)
                        | ast.AnnAssign(ast.Name(name))
                        | ast.Assign([ast.Name(name)])
                    ):
                        yield name


def reached_by(node):
    match node:
        case ast.Attribute(owner, name) | ast.Call(
            ast.Name("getattr" | "hasattr" | "setattr"), [owner, ast.Constant(str(name)), *_]
        ) if re.match("_[^_]", name) and ast.unparse(owner) not in ("self", "cls", "super()"):
            yield name


def foreign_names(sources):
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    reached = {name for node in nodes for name in reached_by(node)}
    return reached - {name for node in nodes for name in defined_by(node)} - DOCUMENTED


def test_no_package_reaches_into_another():
    packages = defaultdict(list)
    for path in [*ROOT.rglob("*.py"), *ROOT.rglob("*.pyi")]:
        packages[path.relative_to(ROOT).parts[0]].append(path.read_text(encoding="utf-8"))
    found = {package: foreign_names(sources) for package, sources in packages.items()}
    assert found and not {package: names for package, names in found.items() if names}


def test_a_reach_is_seen():
    own = "class Own:\n    def _copy(self):\n        self._size = self._inherited"
    user = "own._copy()._size; other._solver = getattr(other, '_gate')._replace()"
    assert foreign_names([own, user]) == {"_solver", "_gate"}
