"""An argument of ruptures gets an error that names ours."""

import inspect

import pytest

from streamseg import (
    AutoSegmenter,
    InvalidTypeError,
    InvalidValueError,
    PenalizedSegmenter,
    Segmenter,
    segment,
)

XS = [1, 1, 5, 5, 2, 2]
CALLS = {
    "segment": lambda **names: segment(XS, **names),
    "segment with k": lambda **names: segment(XS, 2, **names),
    "Segmenter": Segmenter,
    "segmentation": Segmenter().segmentation,
    "PenalizedSegmenter": PenalizedSegmenter,
    "AutoSegmenter": AutoSegmenter,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize(
    ("names", "advice"),
    [
        ({"n_bkps": 2}, "n_bkps=2 is k=3 .* max_segments=3"),
        ({"n_bkps": None}, r"n_bkps=N is k=N \+ 1"),
        ({"model": "l2"}, "family='gaussian'"),
        ({"model": "normal"}, "family='mean_variance'"),
        ({"model": "rbf"}, "pass family to"),
        ({"model": ["l2"]}, "pass family to"),
        ({"kernel": "linear"}, "family='gaussian'"),
        ({"pen": 10}, "penalty=10"),
        ({"jump": 5}, "leave it out"),
        ({"model": "l2", "n_bkps": 1}, "family='gaussian'.* k=2"),
    ],
)
def test_the_error_names_our_argument(call, names, advice):
    with pytest.raises(InvalidTypeError, match=advice):
        call(**names)


def test_a_model_given_as_the_family_is_translated():
    with pytest.raises(InvalidValueError, match="ruptures' name for the family 'gaussian'"):
        segment(XS, 2, family="l2")


def test_signatures_and_other_mistakes_are_as_python_has_them():
    assert list(inspect.signature(Segmenter).parameters)[:2] == ["max_segments", "family"]
    with pytest.raises(TypeError, match="colour"):
        Segmenter(colour="red")
