"""Switches off each rule of the automatic engine in turn, and scores it on the real series.

python benchmarks/rules.py [--quick] [words from a rule's name ...]

A rule is switched off by editing a copy of the source, so the engine needs no switches. Each takes
about a minute, or half that with --quick, which keeps a fifth of the planted incidents.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from harness import data_dir, print_table
from rule_list import RULES, Rule

ROOT = Path(__file__).parent.parent


def real_scores(folder: Path, quick: bool) -> dict[str, float]:
    import real_metrics as real
    from labelled import MARGINS, marked
    from tcpd import f1

    from streamseg import segment

    cases, sets = real.read_cases(folder), marked(folder)
    cases = cases._replace(planted=cases.planted[:: 5 if quick else 1])
    live = [*real.live_row(cases, real.told), real.withdrawn(cases)]
    whole = [*real.whole_row(cases, real.segmented), real.agreement(cases)]
    names = "planted labelled precise known rate withdrawn"
    scores = dict(zip((f"Live: {name}" for name in names.split()), live, strict=True))
    names = "planted labelled known rate agreement"
    scores |= zip((f"Whole: {name}" for name in names.split()), whole, strict=True)
    for title, solve in ("Whole", segment), ("Stream", lambda xs: real.streamed(xs)[1]):
        for name, series in sets.items():
            each = (f1(marks, solve(xs).changes, MARGINS[name]) for xs, marks in series.values())
            scores[f"{title}: {name}"] = fmean(each)
    return scores


def scores_without(rule: Rule | None, copy: Path, flags: list[str]) -> dict[str, float]:
    path = rule and rule.file_in(copy)
    source = path and path.read_text()
    try:
        if path:
            path.write_text(source.replace(rule.text, rule.replacement))
        build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(build, cwd=copy, check=True, capture_output=True)
        command = [sys.executable, __file__, "--score", *flags]
        paths = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
        return json.loads(subprocess.check_output(command, env=paths))
    finally:
        if path:
            path.write_text(source)


def trial(words: list[str], flags: list[str]) -> None:
    chosen = [rule for rule in RULES if not words or any(word in rule.name for word in words)]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        usual = scores_without(None, copy, flags)

        def rows() -> Iterator[list[str]]:
            yield ["none", *(f"{score:.3f}" for score in usual.values())]
            for rule in chosen:
                scores = scores_without(rule, copy, flags)
                yield [rule.name, *(f"{scores[name] - usual[name]:+.3f}" for name in usual)]

        print_table("How the scores move without each rule", ["Rule", *usual], rows())


if __name__ == "__main__" and (data := data_dir()):
    warnings.simplefilter("ignore")
    given = [each for each in sys.argv[1:] if each.startswith("--")]
    if "--score" in given:
        print(json.dumps(real_scores(data, "--quick" in given)))
    else:
        trial([each for each in sys.argv[1:] if each not in given], given)
