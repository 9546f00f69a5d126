"""Asking engines for their segmentations, and printing those."""

from dataclasses import dataclass
from typing import Any

from streamseg import Change, Segment, Segmentation
from streamseg._display import counted, printable, quoted
from streamseg._engine.protocols import Segmenting, is_choosing_k
from streamseg._tables import cell
from streamseg.cli._model import Request
from streamseg.cli._output import Record, print_csv, print_json, print_table
from streamseg.cli._terminal import in_flag_terms, note
from streamseg.errors import InvalidValueError
from streamseg.results import table_row

_TABLE_LEAVES_OUT = ("weight", "direction")
_KEYS_NOTED = 5


def segmentation_of(engine: Segmenting, request: Request) -> Segmentation:
    if is_choosing_k(engine):
        return engine.segmentation(request["k"], penalty=request["penalty"])
    return engine.segmentation()


@dataclass
class Outcome:
    """One stream's segmentation, or why it has none."""

    n: int
    skipped: int
    result: Segmentation | None = None
    error: str = ""

    @classmethod
    def of(cls, engine: Segmenting, request: Request) -> "Outcome":
        try:
            return cls(engine.n, engine.skipped, segmentation_of(engine, request))
        except InvalidValueError as error:
            return cls(engine.n, engine.skipped, error=in_flag_terms(error.reason))

    def to_dict(self) -> Record:
        rest = self.result.to_dict() if self.result else {"error": self.error}
        return {"n": self.n, "skipped": self.skipped, **rest}

    def rows(self) -> list[Record]:
        """One for each segment, with the change that starts it."""
        if not self.result:
            return []
        return list(map(_row, self.result.segments, [None, *self.result.change_details]))


def _row(segment: Segment, change: Change | None) -> Record:
    row = segment.to_dict()
    row.update(row.pop("parameters"))
    if segment.columns:
        return _with_columns(row, segment, change)
    fitted = [f"{name}_change" for name in ("slope", "variance") if name in row]
    row["change"], row["direction"], row["gain"] = (
        (change.size, change.direction, change.gain) if change else (None, None, None)
    )
    if change:
        row |= {name: getattr(change, name) for name in fitted if getattr(change, name) is not None}
    return row


def _with_columns(row: Record, segment: Segment, change: Change | None) -> Record:
    """A cell for each column's mean, and for what it contributed to the gain."""
    row = {**table_row(segment, change), "label": row["label"], "gain": change and change.gain}
    gains = (change and change.contributions) or {}
    return row | {f"gain_{name}": gains.get(name) for name in segment.columns}


def document(outcomes: dict[Any, Outcome], keyed: bool) -> Record:
    """What --format json prints. A single stream is under the key None."""
    if not keyed:
        return outcomes[None].to_dict()
    return {
        "n": sum(outcome.n for outcome in outcomes.values()),
        "skipped": sum(outcome.skipped for outcome in outcomes.values()),
        "keys": [{"key": key, **outcome.to_dict()} for key, outcome in outcomes.items()],
    }


def print_outcomes(
    outcomes: dict[Any, Outcome], keyed: bool, form: str, name: str = "", read: Record | None = None
) -> None:
    """`name` is that of the values, and `read` says which columns were read."""
    if form == "json":
        print_json(document(outcomes, keyed) | ({"input": read} if read else {}), indent=2)
        return
    rows = [
        {"key": key, **row} if keyed else row
        for key, outcome in outcomes.items()
        for row in outcome.rows()
    ]
    if form == "csv":
        print_csv(rows)
        return
    skips = any(outcome.skipped for outcome in outcomes.values())
    left_out = _TABLE_LEAVES_OUT if skips else (*_TABLE_LEAVES_OUT, "count")
    if rows:
        print(printable(_headline(outcomes, keyed, name)))
        print_table(
            [
                {
                    name: row[name]
                    for name in row
                    if name not in left_out and not name.startswith("gain_")
                }
                for row in rows
            ]
        )


def _headline(outcomes: dict[Any, Outcome], keyed: bool, name: str) -> str:
    results = [outcome.result for outcome in outcomes.values() if outcome.result]
    values = sum(result.n - result.segments[0].start for result in results)
    return (
        counted(sum(len(result.segments) for result in results), "segment")
        + f" in {counted(values, 'value')}"
        + (f" of {quoted(name)}" if name else "")
        + (f" under {counted(len(results), 'key')}" if keyed else "")
        + f", {results[0].family.name}, cost {cell(sum(result.cost for result in results))}"
        + ("" if all(result.exact for result in results) else ", approximate")
    )


def note_caveats(outcomes: dict[Any, Outcome], keyed: bool) -> None:
    failed = [(key, outcome.error) for key, outcome in outcomes.items() if outcome.error]
    for key, error in failed[:_KEYS_NOTED]:
        note(f"no segments for key {quoted(str(key))}: {error}" if keyed else error)
    if len(failed) > _KEYS_NOTED:
        note(f"in all, {len(failed):,} keys have no segments")
    results = [outcome.result for outcome in outcomes.values() if outcome.result]
    if capped := [result for result in results if result.cap_reached]:
        which = f" for {counted(len(capped), 'key')}" if keyed else ""
        note(
            f"the cap of {counted(len(capped[0].segments), 'segment')} was reached{which}, "
            "so there may be more; see --max-segments"
        )
    if not all(result.exact for result in results):
        note("--on-limit approximate dropped candidates, so the result may not be optimal")
