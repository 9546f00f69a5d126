"""Lists of what a program can name: imports, members, arguments, flags and output fields."""

import dataclasses
import importlib
import inspect
import re

import stored_jobs
import stored_objects

MODULES = (
    "streamseg",
    "streamseg.auto",
    "streamseg.cli",
    "streamseg.drift",
    "streamseg.errors",
    "streamseg.families",
    "streamseg.keyed",
    "streamseg.model",
    "streamseg.penalized",
    "streamseg.plot",
    "streamseg.results",
    "streamseg.segmenter",
    "streamseg.selection",
    "streamseg.shares",
    "streamseg.spark",
)
COMMANDS = ("", "segment", "watch", "inspect")
OUTPUT_LINES = (
    *(
        f"segment in.csv --column value {flags}--format {form}"
        for flags in ("", "-k 2 --family gamma:3 ", "--penalty 900 ", "--key sensor ")
        for form in ("json", "csv")
    ),
    *(
        f"segment {flags} --format {form}"
        for flags in (
            "in.csv --column value -k 2 --family trend",
            "in.csv --column value -k 2 --family mean_variance",
            "wide.csv --column value --column second",
            "wide.csv --column value --column second -k 2",
        )
        for form in ("json", "csv")
    ),
    "watch wide.csv --column value --column second --no-follow --show-open",
    "watch in.csv --column value --no-follow --changes",
    *(
        f"segment meanings.csv --column {column} --format {form}"
        for column in ("counter", "growing", "status")
        for form in ("json", "csv")
    ),
    "segment in.csv --column value --key sensor -k 2 --min-size 100 --format json",
    *(
        f"watch in.csv --column value --no-follow {flags}{key}"
        for flags in ("--show-open", "--penalty 900 --show-open", "--drift")
        for key in ("", " --key sensor")
    ),
    *(
        f"{job} --column value{key} --checkpoint c; inspect c --format csv"
        for job in ("segment in.csv --format csv", "watch in.csv --no-follow --drift")
        for key in ("", " --key sensor")
    ),
)

_SPECIAL_MEMBERS = {"__getitem__", "__delitem__", "__iter__", "__len__", "_repr_html_"}


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def examples():
    """An instance of each public class, since some members exist only on instances."""
    return {type(thing).__name__: thing for thing in stored_objects.build().values()}


def exports():
    return {name: list(importlib.import_module(name).__all__) for name in MODULES}


def definitions():
    """The shortest import path of each public class and function, with its other paths."""
    paths = {}
    for module, names in exports().items():
        for path in (f"{module}.{name}" for name in names):
            if not inspect.ismodule(resolve(path)):
                paths.setdefault(resolve(path), []).append(path)
    return {first: others for first, *others in paths.values()}


def signature_text(function):
    """The arguments' names, order and kinds, with `...` for any default."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in signature.parameters.values()
    ]
    return str(inspect.Signature(bare))[1:-1].replace("=Ellipsis", "=...")


def fields(cls):
    found = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return [field.name for field in found if not field.name.startswith("_")]


def describe_class(cls, example):
    foreign = [base for base in cls.__mro__ if not base.__module__.startswith("streamseg")]
    inherited = set(dir(Exception)) if issubclass(cls, Exception) else set()
    members = {}
    for name in dir(example):
        if (name[0] != "_" or name in _SPECIAL_MEMBERS) and name not in inherited:
            member = getattr(example, name)
            is_ours = any(name in vars(base) for base in cls.__mro__ if base not in foreign)
            is_method = is_ours and name[0] != "_" and inspect.isroutine(member)
            members[name] = signature_text(member) if is_method else None
    return {"bases": bases(cls), "fields": fields(cls), "members": members}


def bases(cls):
    """The public classes that `except` and `isinstance` may name for it."""
    ours = {resolve(path) for path in definitions()}
    names = ("ValueError", "TypeError", "RuntimeWarning", "Exception", "Mapping")
    names += ("DriftDetector", "DriftAndWarningDetector", "Estimator")
    return [base.__name__ for base in cls.__mro__[1:] if base in ours or base.__name__ in names]


def flags(command):
    """Each flag in the command's help: None for a switch, or else its choices, if any."""
    text = stored_jobs.output_of([*command.split(), "--help"])
    found = {}
    for entry in re.findall(r"^  (-\S.*?)(?:  |$)", text, re.MULTILINE):
        operand = re.search(r" (?!-)(\S+)$", entry)
        choices = operand and re.findall(r"[^{},]+", operand[1] if operand[1][0] == "{" else "")
        found.update(dict.fromkeys(re.findall(r"(?:^|, )(--?[\w-]+)", entry), choices))
    return found


def output_fields(lines):
    """The fields that the last of these command lines prints, when run in an empty folder."""
    outputs = [stored_jobs.run(line) for line in lines.split("; ")]
    return _keys_by_place(outputs[-1], "$")


def _keys_by_place(output, place):
    """The keys of each object in a parsed output, by its place. CSV rows count as objects."""
    found = {}
    if isinstance(output, list):
        for item in output:
            found.update(_keys_by_place(item, f"{place}[]"))
    elif isinstance(output, dict):
        place += f"<{output['event']}>" if "event" in output else "<error>" * ("error" in output)
        found[place] = list(output)
        for name, item in output.items():
            found.update(_keys_by_place(item, f"{place}.{name}"))
    return found
