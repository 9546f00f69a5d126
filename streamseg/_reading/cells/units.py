"""Units and multipliers written after a number, and how to convert between them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal

COUNT = "count"

_POWERS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3}
_POWERS |= {"M": 6, "G": 9, "T": 12, "P": 15}
_METRIC = ("W", "Wh", "VA", "V", "A", "Ah", "Hz", "J", "Pa", "bar", "Ω", "g", "m", "L", "l", "s")
_SAME = {"l": "L"}
_SECONDS = {
    "0.001": "msec",
    "1": "sec secs second seconds",
    "60": "m min mins minute minutes",
    "3600": "h hr hrs hour hours",
    "86400": "d day days",
    "604800": "w wk week weeks",
}
_MULTIPLIERS = {
    "1e3": "k K thousand",
    "1e4": "万",
    "1e6": "m M MM mn Mil Mio million",
    "1e8": "億 亿",
    "1e9": "b B G bn Bn Bil Mrd billion",
    "1e12": "T tn Tri trillion",
}


def _table() -> dict[str, dict[str, Decimal]]:
    """For each suffix, its size in each measure that it may belong to."""
    sizes: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for prefix, power in _POWERS.items():
        for base in _METRIC:
            if base not in ("s", "m") or power <= (3 if base == "m" else 0):
                sizes[prefix + base][_SAME.get(base, base)] = Decimal(10) ** power
    sizes["cm"]["m"], sizes["hPa"]["Pa"], sizes["t"]["g"] = map(Decimal, ("0.01", "100", "1e6"))
    for measure, groups in (("s", _SECONDS), (COUNT, _MULTIPLIERS)):
        for size, names in groups.items():
            for name in names.split():
                sizes[name][measure] = Decimal(size)
    prefixes = {"": Decimal(1), "k": Decimal(1000)}
    for step, letter in enumerate("KMGTP", 1):
        prefixes[letter], prefixes[f"{letter}i"] = Decimal(1000) ** step, Decimal(1024) ** step
        sizes[f"{letter}i"]["B"] = Decimal(1024) ** step
        sizes[f"{letter.lower()}b"]["B"] = Decimal(1000) ** step
    for prefix, factor in prefixes.items():
        for name, measure, bits in (
            *(("B", "B", 1), ("bit", "B", 8), ("byte", "B", 1), ("bytes", "B", 1)),
            *(("B/s", "B/s", 1), ("Bps", "B/s", 1)),
            *(("b/s", "B/s", 8), ("bit/s", "B/s", 8), ("bps", "B/s", 8)),
        ):
            sizes[prefix + name][measure] = factor / bits
    # 250m beside 2 is a quarter of a processor or 250 million, so that mix has two meanings.
    sizes[""] = {COUNT: Decimal(1), "share": Decimal(1)}
    sizes["m"]["share"] = Decimal("0.001")
    return dict(sizes)


_SIZES = _table()


def is_known(unit: str) -> bool:
    return unit in _SIZES


def measures(unit: str) -> dict[str, Decimal]:
    """The unit's size in each measure that it may belong to. An unknown one is its own measure."""
    return _SIZES.get(unit) or {"in " + unit.casefold().removesuffix("s"): Decimal(1)}


def share_a_measure(names: Iterable[str]) -> bool:
    """Whether all are units of one thing, and not just letters such as B and M."""
    return bool(set.intersection(*(set(_SIZES.get(name, ())) for name in names)) - {COUNT})


def factor(unit: str, target: str, measure: str | None) -> Decimal | None:
    """What turns a number of `unit` into one of `target`, if there is exactly one answer."""
    if unit == target:
        return Decimal(1)
    ours, theirs = measures(unit), measures(target)
    shared = [name for name in ours if name in theirs and measure in (None, name)]
    found = {ours[name] / theirs[name] for name in shared}
    return found.pop() if len(found) == 1 else None


def settle(suffixes: Iterable[str]) -> tuple[str | None, str | None]:
    """A column's unit, and its measure if that is clear, from the suffixes as they are written."""
    written = list(suffixes)
    counts = Counter(suffix.strip() for suffix in written)
    if not counts:
        return None, None
    shared = set.intersection(*(set(measures(unit)) for unit in counts))
    # On its own, "300 K" may be in kelvin.
    if shared == {COUNT} and (len(counts) > 1 or not written[0].startswith(" ")):
        return "", COUNT
    unit = min(counts, key=lambda unit: (-counts[unit], bool(unit), min(measures(unit).values())))
    return unit, shared.pop() if len(shared) == 1 else None
