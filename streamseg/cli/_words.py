"""What the command does differently for a column of categories."""

from argparse import Namespace
from typing import Any

from streamseg import AutoSegmenter, Segment, ShareSegmenter
from streamseg._engine.protocols import takes_words
from streamseg._results.parameters import share_change
from streamseg.cli._automatic import AUTOMATIC_FLAGS, spelled
from streamseg.cli._named import as_usage_error
from streamseg.cli._terminal import UsageError


def reads_words(arguments: Namespace, template: Any) -> bool | None:
    """Whether the values are categories, or None if the input may decide."""
    if takes_words(template):
        return True
    needs_numbers = arguments.family or arguments.scale or getattr(arguments, "drift", False)
    # Where bad cells are expected, words at the start are likely to be some.
    return False if needs_numbers or arguments.on_bad == "skip" else None


def engine_for_words(arguments: Namespace, template: Any) -> Any:
    """The engine that stands in for one that was made before the input showed its words."""
    if not isinstance(template, AutoSegmenter):
        return type(template)(**template.settings | {"family": "categorical"})
    known = ShareSegmenter().settings
    for name in (*AUTOMATIC_FLAGS, "pruning", "on_limit", "changes"):
        if name not in known and getattr(arguments, name, None) is not None:
            raise UsageError(f"{spelled(name)} is for numbers, and the values are words")
    flags: dict[str, Any] = vars(arguments) | {"on_missing": "skip"}
    options = {name: flags[name] for name in known if flags.get(name) is not None}
    if arguments.command == "segment":
        options |= {"warmup": template.settings["warmup"], "patience": None}
    with as_usage_error():
        return ShareSegmenter(**options)


def segment_record(segment: Segment, engine: Any, batch: list[Segment]) -> dict[str, Any]:
    """A segment for `watch`. One of shares also tells of the change that ended it.

    The next segment is in the `batch` that it came with, or else still in the engine.
    """
    record = segment.to_dict()
    if "shares" in segment.parameters and segment.stop < engine.n:
        following = next((other for other in batch if other.start == segment.stop), None)
        record["ended_by"] = share_change(segment, following or engine.segmentation().segments[0])
    return record
