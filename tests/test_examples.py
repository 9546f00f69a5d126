import shutil
import subprocess
import sys
import time
from pathlib import Path

from streamseg import Segmenter

EXAMPLES = Path(__file__).parent.parent / "examples"


def run(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)


def test_the_example_file_is_what_its_script_makes(tmp_path):
    run(shutil.copy(EXAMPLES / "make_steps.py", tmp_path))
    assert (tmp_path / "steps.csv").read_text() == (EXAMPLES / "steps.csv").read_text()


def test_the_resumable_job_survives_a_kill(tmp_path):
    script, steady, killed = EXAMPLES / "resumable_job.py", tmp_path / "a", tmp_path / "b"
    with subprocess.Popen([sys.executable, script, killed], stdout=subprocess.DEVNULL) as job:
        while not killed.exists() and job.poll() is None:
            time.sleep(0.001)
        job.kill()
    assert 0 < Segmenter.load(killed).n < 1_000_000
    assert run(script, killed).stdout == run(script, steady).stdout
    assert killed.read_bytes() == steady.read_bytes()


def test_the_drift_example_finds_the_change_of_concept():
    places = [
        int(line.split()[-1]) for line in run(EXAMPLES / "drift_forest.py").stdout.splitlines()
    ]
    assert any(abs(place - 1500) <= 10 for place in places)
