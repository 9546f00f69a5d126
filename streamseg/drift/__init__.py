"""A drift detector for River that also says where the change was."""

import copy
import math
import warnings
from typing import Any, Literal, Self

from river import base

from streamseg._checkpoint import Checkpointable
from streamseg._checkpoint.checks import require
from streamseg._engine import inputs
from streamseg._settings import one_of, real_number
from streamseg.drift._detector import Detector
from streamseg.drift._progress import check_progress
from streamseg.errors import InvalidValueError, StreamsegError
from streamseg.families import Family
from streamseg.families._base import REALS, from_dict, resolve

__all__ = ["SegmentationDrift"]

_CALIBRATION = (-6.15, 3.05, 7.08)  # from benchmarks/calibrate_drift.py
_WARNING_SHARE = 0.7


def _threshold(interval: float) -> float:
    """The statistic's tail falls as exp(-threshold / 2); the other terms are fitted."""
    constant, slow, brief = _CALIBRATION
    log = math.log(interval)
    return 2 * log + constant + slow * math.log(log) + brief / log


class SegmentationDrift(Detector, Checkpointable, base.DriftAndWarningDetector, base.Estimator):
    """Detects a change in the mean by the likelihood ratio of the best split in two.

    The splits tried are those of all points since the last change, so there is no window to
    choose. After an alarm the detector carries on from the change that it found.

    Parameters
    ----------
    false_alarm_interval
        The mean number of points between false alarms on independent data, from 100. The delay
        grows only with its logarithm.
    direction
        Which changes are reported: "both", "up" or "down".
    family
        A name or an object from `streamseg.families`. By default the distribution's shape is
        taken from the stream.
    autocorrelation
        The correlation of each value with the one before, from 0 to 0.999. It raises the
        threshold, so that `false_alarm_interval` holds for such data too.
    on_missing
        "raise" refuses NaN and None. "skip" passes over them, and they keep their positions.

    Attributes
    ----------
    drift_detected
        Whether the last update raised an alarm.
    warning_detected
        Whether the evidence is approaching an alarm. It is false at the alarm itself.
    n
        Updates so far, skipped ones included.
    skipped
        Missing values passed over.
    threshold
        What the statistic must exceed for an alarm.

    Examples
    --------
    >>> import random
    >>> noise = random.Random(1)
    >>> detector = SegmentationDrift()
    >>> for index in range(2000):
    ...     detector.update(noise.gauss(20 if index < 1000 else 23, 2))
    ...     if detector.drift_detected:
    ...         print(index, detector.change_index, round(detector.mean_before))
    1012 999 20
    """

    _kind = "drift"

    def __init__(
        self,
        false_alarm_interval: float = 500_000,
        direction: Literal["both", "up", "down"] = "both",
        family: str | Family | None = None,
        autocorrelation: float = 0.0,
        on_missing: Literal["raise", "skip"] = "raise",
    ) -> None:
        if self.threshold:
            raise StreamsegError("a detector is initialised only once: make a new one")
        interval = real_number("false_alarm_interval", false_alarm_interval, 100, 1e15)
        correlation = real_number("autocorrelation", autocorrelation, 0, 0.999)
        self._family = None if family is None else resolve(family)
        if self._family is not None and not self._family.watchable:
            raise InvalidValueError(
                f"the drift detector watches one level, so it cannot use the {self._family.name} "
                "family; a PenalizedSegmenter can"
            )
        self._settings: dict[str, Any] = {
            "false_alarm_interval": int(interval) if interval.is_integer() else interval,
            "direction": one_of("direction", direction, ("both", "up", "down")),
            "family": str(family) if isinstance(family, str) else family,
            "autocorrelation": correlation,
            "on_missing": one_of("on_missing", on_missing, ("raise", "skip")),
        }
        # Half of all false alarms go each way. Correlation multiplies the variance of a long sum.
        threshold = _threshold(interval if direction == "both" else interval / 2)
        threshold *= (1 + correlation) / (1 - correlation)
        support = REALS if self._family is None else self._family.support
        self._configure(
            (_WARNING_SHARE * threshold, threshold),
            self.direction,
            None if self._family is None else self._family.variance_terms,
            (support.lowest, support.highest, support.centre),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return dict(self._settings)

    @property
    def false_alarm_interval(self) -> float:
        return self._settings["false_alarm_interval"]

    @property
    def direction(self) -> str:
        return self._settings["direction"]

    @property
    def family(self) -> str | Family | None:
        return self._settings["family"]

    @property
    def autocorrelation(self) -> float:
        return self._settings["autocorrelation"]

    @property
    def on_missing(self) -> str:
        return self._settings["on_missing"]

    @property
    def change_index(self) -> int | None:
        """The first point after the latest alarm's change, counted from 0 at the first update.

        Like the means and the statistic, it is None before any alarm and stays until the next.
        """
        return self._alarm["change_index"] if self._alarm else None

    @property
    def mean_before(self) -> float | None:
        """The mean of the segment that the change ended."""
        return self._alarm["mean_before"] if self._alarm else None

    @property
    def mean_after(self) -> float | None:
        """The mean from the change to the alarm."""
        return self._alarm["mean_after"] if self._alarm else None

    @property
    def statistic(self) -> float | None:
        """Twice the log-likelihood ratio that raised the alarm."""
        return self._alarm["statistic"] if self._alarm else None

    def clone(
        self, new_params: dict[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A detector with the same settings; with `include_attributes`, the same state too."""
        if include_attributes:
            twin = self.clone(new_params)
            # The state is in units of the family's statistic, so it suits no other family.
            if twin._family == self._family:
                twin._restore_progress(self._export_progress())
            for name in vars(self).keys() - {"_settings", "_family", *self._get_params()}:
                setattr(twin, name, copy.deepcopy(getattr(self, name)))
            return twin
        if type(self).__init__ is not SegmentationDrift.__init__:
            return super().clone(new_params)
        # Trees clone a detector for every node, and River's way reads the signature each time.
        return type(self)(**self._settings | (new_params or {}))

    def _convert(self, x: Any) -> float:
        return inputs.as_float(x, "value", self.n)

    def _check_missing(self, value: float) -> None:
        if math.isinf(value):
            raise InvalidValueError(f"value {value} is not finite", self.n)
        if self.on_missing == "raise":
            raise InvalidValueError(
                "the value is missing; on_missing='skip' passes over such values", self.n
            )

    def _warn_outside(self) -> None:
        family: Any = self._family
        # Without the value in it, Python shows the message once for each calling line.
        warnings.warn(
            f"the {family.name} family takes {family.support.description}: "
            "a value beyond that range counts as the nearest one in it",
            RuntimeWarning,
            stacklevel=2,
        )

    def _export(self) -> dict[str, Any]:
        settings = self.settings
        if isinstance(self.family, Family):
            settings["family"] = self.family.to_dict()
        return {"settings": settings, "progress": self._export_progress()}

    @classmethod
    def _restore(cls, state: dict[str, Any]) -> Self:
        settings = dict(state["settings"])
        if isinstance(settings["family"], dict):
            settings["family"] = from_dict(settings["family"])
        detector = cls.__new__(cls)
        SegmentationDrift.__init__(detector, **settings)
        require(settings.keys() == detector.settings.keys(), "settings are missing")
        check_progress(state["progress"])
        detector._restore_progress(state["progress"])
        return detector
