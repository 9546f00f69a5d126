"""All that a release let a program name is still there, in its order. Additions are free."""

import importlib
import inspect
import json
from inspect import Parameter

import public_surface as surface
import pytest
from golden_files import GOLDEN

RELEASES = {
    path.parent.name: json.loads(path.read_text()) for path in sorted(GOLDEN.glob("*/surface.json"))
}
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
# What `**options` passes on. A later release may spell these out instead.
OPTIONS = {
    "streamseg.segment": "max_segments family min_size pruning on_missing max_candidates on_limit",
    "streamseg.PenalizedSegmenter.from_sample": "min_size pruning max_candidates on_limit",
}


def each(section):
    cases = [
        pytest.param(name, released, id=f"{version}-{name}")
        for version, lists in RELEASES.items()
        for name, released in lists[section].items()
    ]
    assert cases
    return pytest.mark.parametrize(("name", "released"), cases)


@pytest.fixture(scope="module")
def examples():
    return surface.examples()


def assert_takes_released_calls(name, function, text):
    old = inspect.signature(eval(f"lambda {text}: None")).parameters.values()
    new = inspect.signature(function)
    positional = [p.name for p in old if p.kind in POSITIONAL]
    now_positional = [p.name for p in new.parameters.values() if p.kind in POSITIONAL]
    assert now_positional[: len(positional)] == positional, name

    named = [p for p in old if p.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)]
    assert {p.name for p in named} <= new.parameters.keys(), name
    unnamed = [p.name for p in old if p.kind == Parameter.POSITIONAL_ONLY]
    new.bind(*unnamed, **{p.name: None for p in named})
    new.bind(*unnamed, **{p.name: None for p in named if p.default is p.empty})
    if any(p.kind == Parameter.VAR_POSITIONAL for p in old):
        new.bind_partial(*positional, "one more")
    new.bind_partial(**dict.fromkeys(OPTIONS.get(name, "").split()))


@each("exports")
def test_modules_export_their_names(name, released):
    module = importlib.import_module(name)
    assert set(released) <= set(module.__all__)
    assert [export for export in released if not hasattr(module, export)] == []


@each("aliases")
def test_every_import_path_gives_the_same_object(name, released):
    thing = surface.resolve(name)
    assert [path for path in released if surface.resolve(path) is not thing] == []


@each("signatures")
def test_functions_and_constructors_take_their_arguments(name, released):
    assert_takes_released_calls(name, surface.resolve(name), released)


@each("classes")
def test_classes_keep_their_bases_fields_and_members(name, released, examples):
    cls = surface.resolve(name)
    assert set(released["bases"]) <= {base.__name__ for base in cls.__mro__}
    assert surface.fields(cls)[: len(released["fields"])] == released["fields"]
    example = examples.get(cls.__name__, cls)
    for member, signature in released["members"].items():
        assert hasattr(example, member)
        if signature is not None:
            assert_takes_released_calls(f"{name}.{member}", getattr(example, member), signature)


@each("flags")
def test_commands_keep_their_flags_and_choices(name, released):
    flags = surface.flags(name)
    assert released.keys() <= flags.keys()
    for flag, choices in released.items():
        assert (flags[flag] is None) == (choices is None), flag
        assert set(choices or ()) <= set(flags[flag] or ()), flag


@each("outputs")
def test_json_keys_and_csv_columns_keep_their_order(name, released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = surface.output_fields(name)
    assert {
        place: found.get(place, [])[: len(keys)] for place, keys in released.items()
    } == released


@pytest.mark.parametrize(
    ("function", "passes"),
    [
        (lambda xs, k=1, *, penalty=2: None, True),
        (lambda xs, k=1, more=3, *, also=4, penalty=2: None, True),
        (lambda xs, *, penalty=2: None, False),
        (lambda xs, more=3, k=1, *, penalty=2: None, False),
        (lambda xs, *, k=1, penalty=2: None, False),
        (lambda xs, /, k=1, *, penalty=2: None, False),
        (lambda xs, k, *, penalty=2: None, False),
        (lambda xs, k=1, *, price=2: None, False),
        (lambda xs, k=1, *, penalty=2, more: None, False),
    ],
)
def test_only_additions_to_a_signature_pass(function, passes):
    try:
        assert_takes_released_calls("example", function, "xs, k=..., *, penalty=...")
    except (AssertionError, TypeError):
        assert not passes
    else:
        assert passes
