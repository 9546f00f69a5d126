"""The objects that are pickled, and all that a program can learn by carrying on with each."""

import dataclasses
import json
import pickle

import numpy as np
import stream_sample as sample
from stream_sample import LENGTH, SAVED_AT

import streamseg
from streamseg import AutoSegmenter, PenalizedSegmenter, Segmenter, ShareSegmenter, families, plot
from streamseg.drift import SegmentationDrift
from streamseg.keyed import Alarm, BatchReport, KeyedEngines, KeyLimitError


class Pareto(families.LogLinear):
    name = "golden_pareto"

    def statistic(self, x):
        return np.log1p(x)

    def cost(self, sums, weight):
        return 2 * weight * np.log(sums[..., 0] / weight)


FAMILIES = {
    "gaussian": families.Gaussian(),
    "variance": families.Variance(4, floor=1e-3),
    "poisson": families.Poisson(),
    "bernoulli": families.Bernoulli(),
    "binomial": families.Binomial(50),
    "negative_binomial": families.NegativeBinomial(2.5),
    "exponential": families.Exponential(),
    "gamma": families.Gamma(3),
    "trend": families.Trend(),
    "mean_variance": families.MeanVariance(),
    "gaussian_columns": families.GaussianColumns(columns=("volts", "amps")),
    "categorical": families.Categorical(),
    "covariance": families.Covariance(columns=("volts", "amps")),
    "regression": families.Regression(columns=("volts", "amps")),
    "autoregressive": families.Autoregressive(2),
    "log_linear": Pareto(),
}


def _values(family, start, stop):
    if isinstance(family, families.Categorical):
        return sample.words(start, stop)
    if family.column_keys:
        return sample.rows(start, stop)
    values = sample.values(start, stop)
    return [int(x > 9) for x in values] if isinstance(family, families.Bernoulli) else values


def _extended(engine, start=0, stop=SAVED_AT):
    values = _values(engine.family, start, stop)
    engine.extend(values, sample.weights(start, stop), sample.times(start, stop))
    return engine


# The automatic engines: their settings, their series, and whether it has times as labels.
AUTOMATIC = {
    "plain": ({}, sample.values, False),
    "timed": ({}, sample.values, True),
    "warming": ({"warmup": 300}, sample.values, True),
    "cycle": ({}, sample.cyclic, False),
    "cycle-timed": ({}, sample.cyclic, True),
    "duration": ({"period": "1d"}, sample.cyclic, True),
    "duration-warming": ({"period": "1d", "warmup": 300}, sample.cyclic, True),
    "columns": ({"on_missing": "skip"}, sample.rows, True),
    "min-change": ({"min_change": 7, "warmup": 50}, sample.values, False),
    "fixed": (
        {"period": None, "spikes": 3, "trend": False, "spread": False, "noise": 1.5},
        sample.values,
        False,
    ),
    "exact": ({"on_limit": "raise", "min_size": 12, "pruning": "none"}, sample.values, False),
    "events": ({"events": True}, sample.values, True),
    "counter": ({}, sample.counter, True),
    "growth": ({}, sample.growing, True),
    "zone": ({"timezone": "Europe/Paris", "period": ["1d", "1w"]}, sample.cyclic, True),
    "shape": ({"shape": True}, sample.vibration, False),
    "skip-late": ({"on_late": "skip", "events": True}, sample.values, True),
    "wide": ({"warmup": 126}, sample.wide, True),  # it is saved in the middle of a fit
    "long-timed": ({}, sample.long_cyclic, True),
    "long-quiet": ({}, sample.long_steps, False),
}
# Those that take so many times the usual rows, to reach a state that only a long stream has.
LONGER = {"shape": 8, "long-timed": 28, "long-quiet": 30}


def _automatic(name):
    engine = AutoSegmenter(**AUTOMATIC[name][0])
    engine.metadata = name
    return _fed(engine, SAVED_AT)


def _fed(engine, stop):
    _, series, timed = AUTOMATIC[engine.metadata or "plain"]
    start, stop = engine.n, stop * LONGER.get(engine.metadata, 1)
    weights = sample.weights(start, stop) if series is sample.rows else None
    engine.extend(series(start, stop), weights, sample.times(start, stop) if timed else None)
    return engine


def _popped():
    engine = _automatic("plain")
    assert engine.pop_settled()
    return engine


def _shares(warmup):
    engine = ShareSegmenter(warmup=warmup)
    engine.extend(sample.words(0, SAVED_AT), labels=sample.times(0, SAVED_AT))
    return engine


def _alarms(detector, start, stop):
    alarms, warned = [], 0
    for x in sample.values(start, stop):
        detector.update(x)
        warned += detector.warning_detected
        if detector.drift_detected:
            means = detector.mean_before, detector.mean_after
            alarms.append([detector.n, detector.change_index, *means, detector.statistic])
    return {"alarms": alarms, "warned": warned}


def _detector(**settings):
    detector = SegmentationDrift(**settings)
    _alarms(detector, 0, SAVED_AT)
    return detector


def _penalized():
    engine = _extended(PenalizedSegmenter(900, min_size=2, on_missing="skip"), stop=SAVED_AT - 1)
    engine.pop_settled()
    engine.push(None)
    engine.metadata = {"offset": SAVED_AT}
    return engine


def _keyed(template):
    keyed = KeyedEngines(template, max_keys=3)
    keyed.extend_many({"pump": sample.values(0, SAVED_AT), ("fan", 2): sample.values(0, 20)})
    return keyed


def _report():
    batches = {"pump": sample.values(0, SAVED_AT), "fan": [2, "off"], "valve": [1]}
    return KeyedEngines(SegmentationDrift(), max_keys=1).extend_many(batches)


def _keyed_rows():
    keyed = KeyedEngines(PenalizedSegmenter(300), max_keys=4)
    keys = [sample.sensor(index) for index in range(SAVED_AT)]
    keyed.extend_rows(keys, sample.values(0, SAVED_AT), labels=sample.times(0, SAVED_AT))
    return keyed


def _summary():
    summary = plot.Summary(buckets=8)
    summary.extend(sample.values(0, SAVED_AT), sample.times(0, SAVED_AT))
    return summary


def build():
    """One object or more of every public class, by the name of its file."""
    result = _extended(Segmenter(3, "poisson")).segmentation()
    automatic = _automatic("timed").segmentation()
    return {
        **{f"family-{name}": family for name, family in FAMILIES.items()},
        **{f"segmenter-{name}": _extended(Segmenter(2, f)) for name, f in FAMILIES.items()},
        "segmenter-unused": Segmenter(3, min_size=4, pruning="border"),
        "segmenter-approximate": _extended(Segmenter(3, max_candidates=4, on_limit="approximate")),
        "penalized": _penalized(),
        "drift": _detector(),
        "drift-unused": SegmentationDrift(),
        "drift-poisson": _detector(
            false_alarm_interval=1000, direction="up", family="poisson", autocorrelation=0.2
        ),
        "keyed-segmenter": _keyed(Segmenter(2)),
        "keyed-penalized": _keyed(PenalizedSegmenter(900)),
        "keyed-drift": _keyed(SegmentationDrift()),
        "keyed-rows": _keyed_rows(),
        "keyed-trend": _keyed(Segmenter(2, "trend")),
        "keyed-auto": _keyed(AutoSegmenter()),
        **{f"auto-{name}": _automatic(name) for name in AUTOMATIC},
        "auto-unused": AutoSegmenter(),
        "auto-popped": _popped(),
        **{
            f"penalized-{name}": _extended(PenalizedSegmenter(200, FAMILIES[name], min_size=4))
            for name in ("trend", "mean_variance", "gaussian_columns")
        },
        "shares": _shares(100),
        "shares-warming": _shares(300),
        "event": _automatic("events").pop_events()[0],
        "segmentation-auto-counter": _automatic("counter").segmentation(),
        "drift-period": _detector(period=24, min_change="5%"),
        "drift-period-auto": _detector(period="auto", family="mean_variance"),
        "model": automatic.model,
        "segmentation-auto": automatic,
        "segmentation-auto-columns": _automatic("columns").segmentation(),
        **{
            f"segmentation-{name}": _extended(Segmenter(2, FAMILIES[name])).segmentation()
            for name in ("trend", "mean_variance", "gaussian_columns")
        },
        "segmentation": result,
        "segmentation-gaussian": _extended(Segmenter(2)).segmentation(penalty=1),
        "segmentation-variance": _extended(Segmenter(2, FAMILIES["variance"])).segmentation(),
        "segment": result.segments[1],
        "change": result.change_details[0],
        "stats": _extended(Segmenter(3)).stats,
        "alarm": _report().alarms["pump"][0],
        "batch-report": _report(),
        "summary": _summary(),
        "error": streamseg.StreamsegError("the engine is busy"),
        "error-value": streamseg.InvalidValueError("value inf is infinite", 7),
        "error-type": streamseg.InvalidTypeError("value 'off' is text"),
        "error-candidate-limit": streamseg.CandidateLimitError("a layer is full", 9),
        "error-key-limit": KeyLimitError("there are too many keys"),
        "error-checkpoint": streamseg.CheckpointError("the checkpoint is truncated"),
        "time-order-warning": streamseg.TimeOrderWarning("the times fall"),
        "trend-warning": streamseg.TrendWarning("the input seems to trend"),
    }


def carry_on(thing):
    """Use an object as its owner would, and return what was seen as plain data."""
    return json.loads(json.dumps({"class": type(thing).__name__, **_use(thing)}, default=str))


def _use(thing):
    match thing:
        case Segmenter() | PenalizedSegmenter():
            return _use_engine(thing)
        case AutoSegmenter():
            return _use_automatic(thing)
        case ShareSegmenter():
            return _use_shares(thing)
        case streamseg.Model():
            return {**_use_record(thing), "dict": thing.to_dict()}
        case SegmentationDrift():
            return _use_detector(thing)
        case KeyedEngines():
            return _use_keyed(thing)
        case families.Family():
            result = streamseg.segment(_values(thing, 0, SAVED_AT), 2, family=thing)
            made_anew = next(f for f in FAMILIES.values() if type(f) is type(thing))
            equal = thing == made_anew and hash(thing) == hash(made_anew)
            own = _fields(thing) if dataclasses.is_dataclass(thing) else {}
            return {**own, "equal": equal, "cost": result.cost}
        case streamseg.Segmentation():
            return _use_result(thing)
        case streamseg.Segment():
            return {**_use_record(thing), "dict": thing.to_dict(), "rate": thing.rate}
        case streamseg.Event():
            return thing.to_dict()
        case streamseg.Change():
            return {**_use_record(thing), "dict": thing.to_dict()}
        case streamseg.Stats() | Alarm():
            return _use_record(thing)
        case BatchReport():
            return _use_report(thing)
        case plot.Summary():
            thing.extend(sample.values(SAVED_AT, LENGTH), sample.times(SAVED_AT, LENGTH))
            return thing.to_dict()
        case Exception():
            found = {name: getattr(thing, name, "absent") for name in ("reason", "position")}
            return {"message": str(thing), **found}
    raise TypeError(f"no use is known for {thing!r}")


def _fields(record):
    names = (field.name for field in dataclasses.fields(record))
    return {"fields": {name: getattr(record, name) for name in names if name[0] != "_"}}


def _use_record(record):
    # These read every field, including any that the class gained after the pickle was made.
    twin = dataclasses.replace(record)
    return {**_fields(record), "whole": twin in {record} and repr(twin) == repr(record)}


def _use_result(result):
    frame = result.to_frame()
    assert repr(result) and result._repr_html_()
    return {
        "dict": result.to_dict(),
        "breakpoints": result.breakpoints,
        "fitted": result.fitted()[::60].tolist(),
        "frame": frame.iloc[-1].to_dict(),
        "whole": pickle.loads(pickle.dumps(result)) == result,
    }


def _use_report(report):
    return {
        "errors": {key: carry_on(error) for key, error in report.errors.items()},
        "alarms": {str(key): list(map(_fields, found)) for key, found in report.alarms.items()},
    }


def _settings(engine):
    return {name: getattr(value, "name", value) for name, value in engine.settings.items()}


def _use_engine(engine):
    seen = {"settings": _settings(engine), "metadata": engine.metadata, "n": engine.n}
    _extended(engine, engine.n, LENGTH - 1)
    last = "new" if isinstance(engine.family, families.Categorical) else 1
    engine.push({"volts": 1, "amps": 2} if engine.family.column_keys else last, 2.0, "last")
    if isinstance(engine, PenalizedSegmenter):
        seen["settled"] = [segment.to_dict() for segment in engine.pop_settled()]
    else:
        seen["costs"] = engine.costs()
        seen["rules"] = {rule: engine.segmentation(rule).changes for rule in ("auto", "bic")}
    return {**seen, "skipped": engine.skipped, "result": engine.segmentation().to_dict()}


def _use_automatic(engine):
    seen = {"settings": _settings(engine), "n": engine.n, "warming_up": engine.warming_up}
    seen["stored"] = [segment.to_dict() for segment in engine.pop_settled()]
    if engine.settings.get("events"):
        seen["stored_events"] = [event.to_dict() for event in engine.pop_events()]
    seen["settled"] = [segment.to_dict() for segment in _fed(engine, LENGTH).pop_settled()]
    return {**seen, "result": engine.segmentation().to_dict()}


def _use_shares(engine):
    seen = {"settings": _settings(engine), "n": engine.n, "warming_up": engine.warming_up}
    engine.extend(sample.words(engine.n, LENGTH), labels=sample.times(engine.n, LENGTH))
    return {**seen, "result": engine.segmentation().to_dict()}


def _use_detector(detector):
    return {
        "settings": _settings(detector),
        "before": [detector.n, detector.threshold, detector.change_index, detector.statistic],
        "clone": _alarms(detector.clone(), 0, LENGTH),
        "after": _alarms(detector, detector.n, LENGTH),
    }


def _use_keyed(keyed):
    seen = {"keys": list(keyed), "max_keys": keyed.max_keys, "settings": _settings(keyed.template)}
    batches = {"pump": sample.values(SAVED_AT, LENGTH), "new": sample.values(0, LENGTH)}
    seen["report"] = _use_report(keyed.extend_many(batches))
    if not isinstance(keyed.template, SegmentationDrift):
        results = [engine.segmentation() for engine in keyed.values()]
        seen["results"] = [[result.breakpoints, result.cost] for result in results]
    return seen
