"""Fixtures that run the command."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import streamseg
from streamseg.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def events(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    def refusal(self, code=1):
        assert self.code == code, self.out + self.err
        return self.err


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Subprocesses must run the package under test, installed or not.
    monkeypatch.setenv("PYTHONPATH", str(Path(streamseg.__file__).parent.parent))


@pytest.fixture
def run(capsys):
    """Run a command line in this process. Further arguments may hold spaces."""

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def spawn():
    """Start the real command. Whatever still runs at the end of the test is killed."""
    children = []

    def spawn(line, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-m", "streamseg", *line.split()]
        children.append(subprocess.Popen(command, **pipes | options))
        return children[-1]

    yield spawn
    for child in children:
        child.kill()
        child.__exit__(None, None, None)
