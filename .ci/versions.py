"""Builds and tests streamseg at both ends of the versions that it claims to support.

    python3 .ci/versions.py                          the floors, then Python 3.12 and 3.13
    python3 .ci/versions.py floors -- -x tests/cli   one target, with arguments for pytest

"floors" is the oldest Python in pyproject.toml, with each `name>=version` there installed as
exactly that version. A number such as 3.13 is that Python with the newest packages. Each target
gets its own copy of the working tree and its own venv, with every extra but bench, dev and docs.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
PYPROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
BUILD_REQUIREMENTS = PYPROJECT["build-system"]["requires"]
EXTRAS = {
    name: requirements
    for name, requirements in PROJECT["optional-dependencies"].items()
    if name not in ("bench", "dev", "docs")  # no test uses these
}
DEFAULT_TARGETS = ["floors", "3.12", "3.13"]


def floor_of(specifiers: str) -> str | None:
    found = re.search(r"[>~=]=\s*([\w.]+)", specifiers)
    return found[1] if found else None


def floor_constraints() -> list[str]:
    """A pin for each floor. Only the tools of the test extra may go without one."""
    groups = {"build": BUILD_REQUIREMENTS, "dependencies": PROJECT["dependencies"], **EXTRAS}
    pins = []
    for group, requirements in groups.items():
        for requirement in requirements:
            specifiers, semicolon, marker = requirement.partition(";")
            name = re.split(r"[^\w.-]", specifiers)[0]
            if floor := floor_of(specifiers):
                pins.append(f"{name}=={floor}{semicolon}{marker}")
            elif group != "test" and name != PROJECT["name"]:
                raise SystemExit(f"pyproject.toml: {requirement!r} in {group} has no floor (>=)")
    return list(dict.fromkeys(pins))


def find_python(version: str) -> str | None:
    """Its real path. A pyenv shim is always on the path, but runs only a selected version."""
    for selection in ({}, {"PYENV_VERSION": version}):
        command = [f"python{version}", "-c", "import sys; print(sys.executable)"]
        try:
            return subprocess.check_output(
                command, env=os.environ | selection, stderr=subprocess.DEVNULL, text=True
            ).strip()
        except (OSError, subprocess.CalledProcessError):
            continue
    return None


def copy_working_tree(folder: Path) -> None:
    """Leave out what git ignores, so that nothing compiled earlier is used."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in os.fsdecode(subprocess.check_output(listing, cwd=CHECKOUT)).split("\0"):
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)


def build_and_test(python: str, constraints: list[str], pytest_arguments: list[str]) -> str:
    with tempfile.TemporaryDirectory(prefix="streamseg-") as name:
        folder = Path(name)
        copy_working_tree(folder)
        (folder / "constraints.txt").write_text("\n".join(constraints))
        install = [".venv/bin/pip", "install", "-q", "-c", "constraints.txt"]
        package = f".[{','.join(EXTRAS)}]"
        steps = {
            "making the venv": [python, "-m", "venv", ".venv"],
            "installing the build tools": [*install, "--upgrade", "pip", *BUILD_REQUIREMENTS],
            # An isolated build would ignore the constraints, and take the newest Cython.
            "building": [*install, "--no-build-isolation", "-e", package],
            "testing": [".venv/bin/pytest", "-q", *pytest_arguments],
        }
        for step, command in steps.items():
            if subprocess.run(command, cwd=folder).returncode:
                return f"failed in {step}"
    return "passed"


def check(target: str, pytest_arguments: list[str]) -> str:
    at_floors = target == "floors"
    version = floor_of(PROJECT["requires-python"]) if at_floors else target
    python = find_python(version)
    if python is None:
        return f"not run, since python{version} is not installed"
    constraints = floor_constraints() if at_floors else []
    print(f"== Python {version} with {', '.join(constraints) or 'the newest packages'}", flush=True)
    return build_and_test(python, constraints, pytest_arguments)


def main(words: list[str]) -> int:
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="floors, or a Python version")
    named = parser.parse_args(words[:split]).targets
    for target in named:
        if not re.fullmatch(r"floors|3\.\d+", target):
            parser.error(f"{target!r} is not floors or a version such as 3.13")
    if data := os.environ.get("STREAMSEG_DATA"):
        os.environ["STREAMSEG_DATA"] = os.path.abspath(data)  # the tests run in another folder

    outcomes = {target: check(target, words[split + 1 :]) for target in named or DEFAULT_TARGETS}
    for target, outcome in outcomes.items():
        print(f"{target}: {outcome}")
    # Only a newer Python that nobody asked for by name may be absent.
    return any(
        outcome.startswith("failed") or (outcome != "passed" and (named or target == "floors"))
        for target, outcome in outcomes.items()
    )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
