"""What a result must know of a kind of change, and of a view, to word it and to draw it.

Each signal and each view of the automatic engine fills these in for itself.
"""

from typing import Any, ClassVar, Literal

from streamseg._results.change import Change

KINDS: dict[str, type["KindTerms"]] = {}
VIEWS: dict[str, Any] = {}  # subclasses of `ViewTerms`


class KindTerms:
    name: ClassVar[str] = "change"  # its `Change.kind`
    noun: ClassVar[str] = ""  # what changed, if not that name
    written_as: ClassVar[Literal["amount", "trend", "share"]] = "amount"  # its two sides
    has_ratio: ClassVar[bool] = True  # whether the ratio of those is worth telling
    of_noise: ClassVar[bool] = False  # if so more is worse, and a move of the level outranks it

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls

    @classmethod
    def words(cls, change: Change) -> tuple[str, str]:
        """What changed, and what it did."""
        return cls.noun or cls.name, {"up": "rose", "down": "fell"}.get(change.direction, "changed")


class ViewTerms:
    name: ClassVar[str]
    quantity: ClassVar[Literal["value", "rate"]] = "value"  # what `invert` gives
    phrase: ClassVar[str] = ""  # for it, in a model's summary
    remark: ClassVar[str] = ""  # why it was used, as a sentence
    # If its lines are curves in the values: the parameter that gives a segment's slope in the view.
    slope_name: ClassVar[str] = ""
    trend_is_share: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" in vars(cls):
            VIEWS[cls.name] = cls

    @classmethod
    def show(cls, quantity: Any) -> Any:
        """NaN where it cannot."""
        return quantity

    @classmethod
    def invert(cls, viewed: Any) -> Any:
        return viewed

    @classmethod
    def stretch(cls, viewed: Any) -> Any:
        """The derivative of `invert`."""
        return 1.0

    @classmethod
    def scale_axis(cls, ax: Any) -> None:
        """Make the vertical axis of a Matplotlib panel show it."""
        ax.set_yscale("function", functions=(cls.show, cls.invert))


def kind_of(change: Change) -> type[KindTerms]:
    return KINDS.get(change.kind or "", KindTerms)


def view_named(name: str | None) -> type[ViewTerms]:
    return VIEWS.get(name or "", ViewTerms)  # type: ignore[no-any-return]


def curved_views() -> list[type[ViewTerms]]:
    return [view for view in VIEWS.values() if view.slope_name]
