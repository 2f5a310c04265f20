"""The declustering study: gives each event of a catalogue a sequence, and a role in it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quakehouse.analytics.catalogue.events import days_of, read_events, years_of
from quakehouse.analytics.catalogue.kinds import DeclusterParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count
from quakehouse.schema.units import Ints, points_km

_NEEDED_COLUMNS = ["origin_time", "longitude", "latitude", "magnitude"]
_USUAL_LOG_THRESHOLD = -5.0
_MAGNITUDE_TOLERANCE = 1e-6  # a 4.6 that was once a 32-bit float is 4.5999999
# The smallest magnitude is a stray one if it lies this far below that which all but this share of events reach.
_STRAY_GAP = 1.0
_STRAY_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class DeclusterInputs(Inputs):
    events: pd.DataFrame


def read(reader: Reader, parameters: DeclusterParameters) -> DeclusterInputs:
    events, is_synthetic = read_events(reader, parameters.catalogue)
    return DeclusterInputs(events=events, uses_synthetic_records=is_synthetic)


def lost_events_at_limit(inputs: DeclusterInputs, parameters: DeclusterParameters) -> bool:
    """Version 1 left out the events that fall short of `min_magnitude` by a rounding error."""
    smallest = parameters.min_magnitude
    if smallest is None:
        return False
    return bool(inputs.events.magnitude.between(smallest - _MAGNITUDE_TOLERANCE, smallest, inclusive="left").any())


@dataclass(frozen=True, kw_only=True)
class _Grouping:
    groups: Ints  # events with the same number are one sequence
    remark: str | None = None  # a sentence for the summary
    doubts: dict[str, str] = field(default_factory=dict)


# Each method imports `declustering` itself, since numba is slow to load and is not needed to read a study.


def _by_gardner_knopoff(events: pd.DataFrame, parameters: DeclusterParameters) -> _Grouping:
    from quakehouse.analytics.catalogue.declustering import gardner_knopoff

    epicentres_km = points_km(events.longitude, events.latitude)
    groups = gardner_knopoff(days_of(events), epicentres_km, events.magnitude.to_numpy(), parameters.foreshock_window)
    return _Grouping(groups=groups)


def _doubts_of_cut_off(magnitudes: pd.Series) -> dict[str, str]:
    """Reasenberg's cut-off is the smallest magnitude, so one stray event can shorten every look-ahead."""
    smallest, usual = magnitudes.min(), magnitudes.quantile(_STRAY_SHARE, interpolation="higher")
    if usual - smallest <= _STRAY_GAP:
        return {}
    return {
        "cut-off": f"the smallest magnitude, {smallest:g}, is taken as the cut-off, though {1 - _STRAY_SHARE:.0%} of "
        f"the events reach {usual:g}. That cuts sequences short. Give `min_magnitude`"
    }


def _by_reasenberg(events: pd.DataFrame, parameters: DeclusterParameters) -> _Grouping:
    from quakehouse.analytics.catalogue.declustering import reasenberg

    depths_km = events.depth_km.fillna(events.depth_km.median()).fillna(0)
    hypocentres_km = points_km(events.longitude, events.latitude, depths_km)
    shortest, longest = sorted(parameters.look_ahead_days)
    magnitudes = events.magnitude.to_numpy()
    groups = reasenberg(days_of(events), hypocentres_km, magnitudes, parameters.crack_radii, shortest, longest)
    return _Grouping(groups=groups, doubts=_doubts_of_cut_off(events.magnitude))


def _by_zaliapin(events: pd.DataFrame, parameters: DeclusterParameters) -> _Grouping:
    from quakehouse.analytics.catalogue.declustering import linked_groups, mixture_threshold, nearest_neighbours

    epicentres_km = points_km(events.longitude, events.latitude)
    parents, log_proximities = nearest_neighbours(
        years_of(events), epicentres_km, events.magnitude.to_numpy(), parameters.fractal_dimension, parameters.b_value
    )
    threshold, origin = parameters.log_threshold, "given"
    if threshold is None:
        threshold, origin = mixture_threshold(log_proximities[1:]), "fitted"  # the first event has no parent
    if threshold is None:
        threshold, origin = _USUAL_LOG_THRESHOLD, "the usual value, since the proximities show no two modes"
    return _Grouping(
        groups=linked_groups(parents, log_proximities < threshold),
        remark=f"Links need log10 proximity under {threshold:.2f} ({origin}).",
    )


_METHODS = {"gardner-knopoff": _by_gardner_knopoff, "reasenberg": _by_reasenberg, "zaliapin": _by_zaliapin}


def _within_limits(events: pd.DataFrame, parameters: DeclusterParameters) -> tuple[pd.DataFrame, dict[str, str]]:
    """The events that remain, and for each limit that removed some, how many. An unknown depth is within the limit."""
    removed = {}
    smallest, deepest_km = parameters.min_magnitude, parameters.max_depth
    if smallest is not None:
        is_small = events.magnitude < smallest - _MAGNITUDE_TOLERANCE
        if is_small.any():
            removed["small events"] = f"{count(is_small.sum(), 'event')} below `min_magnitude` {smallest:g}"
        events = events[~is_small]
    if deepest_km is not None:
        is_deep = events.depth_km > deepest_km
        if is_deep.any():
            removed["deep events"] = f"{count(is_deep.sum(), 'event')} deeper than `max_depth` {deepest_km:g}"
        events = events[~is_deep]
    return events.reset_index(drop=True), removed


def _with_roles(events: pd.DataFrame, groups: Ints) -> pd.DataFrame:
    """A sequence is named after its mainshock, which is the earliest of its largest events."""
    mainshocks = events.magnitude.groupby(groups).transform("idxmax").to_numpy()
    roles = np.select([events.index < mainshocks, events.index > mainshocks], ["foreshock", "aftershock"], "mainshock")
    return events.assign(sequence_id=events.event_id.to_numpy()[mainshocks], role=roles)


def _tally(events: pd.DataFrame) -> str:
    counts = [count(int((events.role == role).sum()), role) for role in ("mainshock", "foreshock", "aftershock")]
    return f"{count(len(events), 'event')}: {', '.join(counts)}."


def compute(inputs: DeclusterInputs, parameters: DeclusterParameters) -> Results:
    is_missing = inputs.events[_NEEDED_COLUMNS].isna()
    is_incomplete = is_missing.any(axis=1)
    first_missing = is_missing[is_incomplete].idxmax(axis=1).astype("str")
    yield findings("left_out", inputs.events.event_id[is_incomplete], "the event has no " + first_missing)
    events, beyond_limits = _within_limits(inputs.events[~is_incomplete], parameters)
    yield findings("left_out", beyond_limits, beyond_limits.values())
    left_out = " and ".join(beyond_limits.values())
    if events.empty and left_out:
        raise StudyError(f'No event of "{parameters.catalogue}" is left, with {left_out}. Widen the limits.')
    if events.empty:
        raise StudyError(f'"{parameters.catalogue}" has no event with time, place and magnitude. Check `catalogue`.')

    grouping = _METHODS[parameters.method](events, parameters)
    events = _with_roles(events, grouping.groups)
    yield "declustered_events", events
    yield warnings(grouping.doubts)

    sentences = [_tally(events)]
    if is_incomplete.any():
        sentences.append(f"{is_incomplete.sum():,} lack time, place or magnitude (see data_quality).")
    if left_out:
        sentences.append(f"Left out: {left_out}.")
    if grouping.remark:
        sentences.append(grouping.remark)
    return " ".join(sentences)
