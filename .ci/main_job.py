"""Runs the README's main job with the streamseg that is installed, in an empty folder."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

COPY_FLOW = Path(__file__).resolve().parent.parent / "examples" / "copy_flow.py"
COMMAND = Path(sysconfig.get_path("scripts")) / "streamseg"
OUTAGES = {"2022-03-24", "2022-03-29", "2022-04-27"}

with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, COPY_FLOW], cwd=folder, check=True)
    job = [COMMAND, "segment", "flow.csv", "--plot", "flow.png", "--format", "json"]
    segments = json.loads(subprocess.check_output(job, cwd=folder))["segments"]
    if missed := OUTAGES - {segment["label"][:10] for segment in segments}:
        sys.exit(f"no segment starts on {', '.join(sorted(missed))}")
    if not Path(folder, "flow.png").read_bytes().startswith(b"\x89PNG"):
        sys.exit("flow.png is not a picture")
print("The main job finds the outages and draws them.")
