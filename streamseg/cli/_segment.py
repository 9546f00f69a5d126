"""`streamseg segment`: the optimal segments of a whole input."""

import os
from argparse import Namespace
from typing import Any

from streamseg import PenalizedSegmenter, Segmentation, Segmenter
from streamseg._auto.settings import FILE_WARMUP
from streamseg._engine.protocols import Segmenting, is_choosing_k
from streamseg._reading import Batch
from streamseg.cli import _named
from streamseg.cli._automatic import automatic_engine, run_with_model
from streamseg.cli._feeding import feed, feed_keys, points_of
from streamseg.cli._job import Job
from streamseg.cli._outcomes import Outcome, note_caveats, print_outcomes
from streamseg.cli._terminal import CommandError, UsageError, note
from streamseg.selection._request import SEGMENTS_TO_CHOOSE_FROM

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def run(arguments: Namespace) -> None:
    run_with_model(arguments, _run, own=("warmup",))


def _run(arguments: Namespace, automatic: bool) -> None:
    request = _named.request(arguments) or {"k": "auto", "penalty": None}
    engine = automatic_engine(arguments, FILE_WARMUP) if automatic else _named_engine(arguments)
    job = Job(arguments, engine, {})
    if arguments.plot:
        _check_plot(arguments)
    with job.opened():
        if job.keyed and arguments.plot:
            raise CommandError(f"--plot draws one series, and {job.reader.source.name} has several")
        job.extras["request"] = request
        summary = _summary(job, arguments)

        def take(batch: Batch) -> None:
            if job.keyed:
                job.count_keyless(feed_keys(job.engine, batch, job.reader))
            else:
                feed(job.engine, batch, job.reader)
            if summary is not None:
                points = batch.values if job.reader.has_words else points_of(batch, job.reader)
                summary.extend(points, batch.labels)

        job.run(take)
    job.report_skipped()
    outcomes = {key: Outcome.of(engine, request) for key, engine in job.streams().items()}
    if not any(outcome.n for outcome in outcomes.values()):
        raise CommandError(f"{job.reader.source.name} has no rows of data")
    if not any(outcome.result for outcome in outcomes.values()):
        every = " under every key" if job.keyed else ""
        raise CommandError(
            f"{job.reader.source.name}{every}: {next(iter(outcomes.values())).error}"
        )
    print_outcomes(
        outcomes,
        job.keyed,
        arguments.format,
        job.reader.value_name,
        job.reader.description(),
        verbose=arguments.verbose,
    )
    note_caveats(outcomes, job.keyed)
    if arguments.plot:
        _draw(arguments.plot, outcomes[None].result, summary, job)


def _named_engine(arguments: Namespace) -> Segmenting:
    options, most = _named.engine_options(arguments), arguments.max_segments
    if isinstance(arguments.k, int):
        if most and most < arguments.k:
            raise UsageError(f"-k {arguments.k} is more than --max-segments {most}")
        most = most or arguments.k
    with _named.as_usage_error():
        if arguments.penalty is not None and not most:
            return PenalizedSegmenter(arguments.penalty, **options)
        return Segmenter(most or SEGMENTS_TO_CHOOSE_FROM, **options)


def _check_plot(arguments: Namespace) -> None:
    """Fail before the long work, not after it."""
    path = arguments.plot
    if arguments.key:
        raise UsageError("--plot draws one series, so it does not go with --key")
    if not path.lower().endswith(_PICTURE_SUFFIXES):
        raise UsageError(f"--plot {path} should end in one of {', '.join(_PICTURE_SUFFIXES)}")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise CommandError(f"--plot {path} is not in an existing folder")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise CommandError("--plot needs matplotlib: pip install matplotlib") from None


def _summary(job: Job, arguments: Namespace) -> Any:
    """The outline of the data. Once it is in a checkpoint it is kept up, plot or no plot."""
    stored = job.extras.get("summary")
    if not (arguments.plot or stored):
        return None
    if job.resumed and not stored:
        note("the checkpoint was started without --plot, so only the segments are drawn")
        return None
    from streamseg.plot import Summary

    summary = Summary.from_dict(stored) if stored else Summary()
    job.before_save = lambda: job.extras.update(summary=summary.to_dict())
    return summary


def _draw(path: str, result: Segmentation | None, summary: Any, job: Job) -> None:
    from streamseg import plot

    assert result
    costs = job.engine.costs() if is_choosing_k(job.engine) else None
    plot.save(path, result, summary, costs=costs, ylabel=job.reader.value_name)
