"""The rules of the automatic engine, each with the edit that switches it off."""

from pathlib import Path
from typing import NamedTuple


class Rule(NamedTuple):
    name: str
    text: str  # which stands once in the engine's source
    replacement: str

    def file_in(self, root: Path) -> Path:
        files = (root / "streamseg/_auto").rglob("*.py")
        found = [path for path in files for _ in range(path.read_text().count(self.text))]
        if len(found) != 1:
            raise LookupError(f"the text of {self.name!r} stands {len(found)} times in the source")
        return found[0]


def zero(name: str, text: str) -> Rule:
    """A term or a condition that is switched off by making it 0."""
    return Rule(name, text, "0")


# Real series get worse without these.
EARNED = [
    zero("level: curves", "min(visible, curved)"),
    zero("level: visible in a plot", "min(visible, raised)"),
    Rule("level: warm start", "_WARM_START = 1 / 16", "_WARM_START = 0"),
    Rule("level: quiet stretches", "_QUIET = 2.0", "_QUIET = 1e9"),
    Rule("level: young cycle", "(self.repeats + 1) / max(self.repeats - 1, 1)", "1.0"),
    Rule("level: caution on a stream", "if live:  #", "if False:  #"),
    Rule("spread: caution on a stream", "STREAM_CAUTION = 1.5", "STREAM_CAUTION = 1.0"),
    zero("spikes: ceiling", "are_usual and not options.keeps_waves"),
    Rule("spikes: wander", "max(self.step, scatter)", "self.step"),
    Rule("spikes: beside a jump", "found[i] = distance > max(", "found[i] = distance > 0 * max("),
    Rule("spikes: capped cost", "max(local, lone)", "local"),
    zero("cycle: lone steps", "_lone_steps(column, (moments - moments[0]) // period)"),
    Rule("cycle: weekdays first", "and (WEEK in periods):", "and False:"),
    Rule("cycle: recurrence", "RECURRENCE = 0.6", "RECURRENCE = -9"),
    Rule("stream: wait for a fit", "schedule.examined if schedule.is_calm else", "1e99 or"),
    Rule("stream: search again", "_ALIKE = 1.25", "_ALIKE = 1e9"),
    Rule("alert: lower price", "ROWS_TO_PAY = 1.75", "ROWS_TO_PAY = 1e99"),
    Rule("alert: taper", "discount * shares", "discount"),
    Rule("alert: its rows count", "MOST_WORTH = 4.0", "MOST_WORTH = 1e-30"),
    zero("alert: visible in a plot", "VISIBLE_SHARE * sqrt(tally.variance)"),
    zero("alert: backoff", "BACKOFF * tally.alerts"),
    Rule("alert: solid", "is_sure and self.is_solid(best, old)", "is_sure"),
    zero("alert: stands out", "not self.stands_out(best, sign)"),
    zero("alert: recurs", "self.recurs(sign, max(min(usual, most), fabs(best.move) / 3))"),
    Rule("alert: recovery", "self.recovery() if", "None if"),
]

# Each of these upholds something that docs/automatic.md or docs/events.md states.
STATED = [
    Rule("level: few rows", "math.expm1(ratio) / ratio", "1"),
    Rule("level: slow wander", "LEAST_WORTH = 30.0", "LEAST_WORTH = 1.0"),
    zero("excursions: as noise", "recurring_unit(column, values, left)"),
    Rule("excursions: few means", "max(measured, flips)", "measured"),
    Rule("excursions: thick", "{True: 0.5, False: 0.75}", "{True: 0.75, False: 0.75}"),
    zero("excursions: wait", "has_spikes and min(before.rows, after.rows) < UNDONE_WITHIN"),
    Rule("spread: few rows", "_FEW_ROWS = 20", "_FEW_ROWS = 0"),
    Rule("spread: loud hours", "loud_from = _loud_from(column, rough)", "loud_from = math.inf"),
    Rule("spread: beside a step", "ignored |= is_loud &", "ignored |= False &"),
    zero("spread: rounding", "floor > _SLIGHT * rough"),
    Rule("spikes: on a climb", "_tilted_median(at, x, i, longest, steps[1, around])", "medians[i]"),
    Rule("spikes: among zeros", "_FREQUENT = 8", "_FREQUENT = 1"),
    Rule("cycle: sharp edges", "has_edges=True", "has_edges=False"),
    Rule("cycle: each day's shape", "price = math.log(len(values))", "price = 1e99"),
    zero("cycle: plateaus are steps", "_are_steps(best, fold)"),
    Rule("cycle: uneven period", "retries=True", "retries=False"),
    Rule(
        "score: the values' own errors",
        "(self.invert(viewed.values) - self.invert(fitted)) / units",
        "viewed.values - fitted",
    ),
    Rule("score: steps are no wander", "max(self.worth, other.worth)", "self.worth"),
    zero("stream: wait for a cycle", "schedule.thorough_age < time_to_find(period)"),
    Rule("stream: fit when changes thicken", "_FEW_CHANGES = 3", "_FEW_CHANGES = 1e9"),
    Rule("stream: tell likely changes", "_LIKELY = 2.0", "_LIKELY = 1e99"),
    Rule("alert: margin", "MARGIN * best.usual()", "0"),
]

# These save time, and should move no score.
SHORTCUTS = [
    Rule(
        "view: screen for the logarithm",
        "if not values.min() > 0:",
        "if values.min() > 0:\n            return True\n        else:",
    ),
    Rule("cycle: beyond doubt", "_BEYOND_DOUBT = 0.9", "_BEYOND_DOUBT = 9"),
    zero("cycle: start from the last", "all(fold.layout[:2] in earlier for fold in folds)"),
]

RULES = EARNED + STATED + SHORTCUTS
