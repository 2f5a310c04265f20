"""The declustering study."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.catalogue.events import days_of, read_events, years_of
from quakehouse.analytics.catalogue.kinds import DeclusterParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count
from quakehouse.schema.units import Ints, points_km

_USUAL_LOG_THRESHOLD = -5.0


@dataclass(frozen=True, kw_only=True)
class DeclusterInputs(Inputs):
    events: pd.DataFrame


def read(reader: Reader, parameters: DeclusterParameters) -> DeclusterInputs:
    events, is_synthetic = read_events(reader, parameters.catalogue)
    return DeclusterInputs(events=events, uses_synthetic_records=is_synthetic)


def _groups(events: pd.DataFrame, parameters: DeclusterParameters) -> tuple[Ints, str]:
    from quakehouse.analytics.catalogue import declustering

    magnitudes, epicentres = events.magnitude.to_numpy(), points_km(events.longitude, events.latitude)
    if parameters.method == "gardner-knopoff":
        return declustering.gardner_knopoff(days_of(events), epicentres, magnitudes, parameters.foreshock_window), ""
    if parameters.method == "reasenberg":
        hypocentres = points_km(
            events.longitude, events.latitude, events.depth_km.fillna(events.depth_km.median()).fillna(0)
        )
        shortest, longest = sorted(parameters.look_ahead_days)
        return declustering.reasenberg(
            days_of(events), hypocentres, magnitudes, parameters.crack_radii, shortest, longest
        ), ""
    parents, proximities = declustering.nearest_neighbours(
        years_of(events), epicentres, magnitudes, parameters.fractal_dimension, parameters.b_value
    )
    threshold, origin = parameters.log_threshold, "given"
    if threshold is None:
        threshold, origin = declustering.mixture_threshold(proximities[1:]), "fitted"
    if threshold is None:
        threshold, origin = _USUAL_LOG_THRESHOLD, "the usual value, since the proximities show no two modes"
    return declustering.linked_groups(
        parents, proximities < threshold
    ), f" Links need log10 proximity under {threshold:.2f} ({origin})."


def _within_limits(events: pd.DataFrame, parameters: DeclusterParameters) -> tuple[pd.DataFrame, dict[str, str]]:
    """The events that remain, and for each limit that removed some, how many. An unknown depth is within the limit."""
    removed = {}
    if parameters.min_magnitude is not None:
        is_small = events.magnitude < parameters.min_magnitude
        if is_small.any():
            removed["small events"] = (
                f"{count(is_small.sum(), 'event')} below `min_magnitude` {parameters.min_magnitude:g}"
            )
        events = events[~is_small]
    if parameters.max_depth is not None:
        is_deep = events.depth_km > parameters.max_depth
        if is_deep.any():
            removed["deep events"] = f"{count(is_deep.sum(), 'event')} deeper than `max_depth` {parameters.max_depth:g}"
        events = events[~is_deep]
    return events, removed


def compute(inputs: DeclusterInputs, parameters: DeclusterParameters) -> Results:
    events = inputs.events
    lacking = events[["origin_time", "longitude", "latitude", "magnitude"]].isna()
    incomplete = lacking.any(axis=1)
    yield findings(
        "left_out", events.event_id[incomplete], "the event has no " + lacking[incomplete].idxmax(axis=1).astype("str")
    )
    events, beyond_limits = _within_limits(events[~incomplete], parameters)
    yield findings("left_out", beyond_limits, beyond_limits.values())
    if events.empty:
        raise StudyError(
            f'"{parameters.catalogue}" has no event with time, place and magnitude within the limits. Check `catalogue`.'
        )
    events = events.reset_index(drop=True)
    groups, note = _groups(events, parameters)
    main = events.magnitude.groupby(groups).transform("idxmax").to_numpy()  # the earliest of the largest
    roles = np.array(["foreshock", "mainshock", "aftershock"])[np.sign(events.index - main) + 1]
    yield "declustered_events", events.assign(sequence_id=events.event_id.to_numpy()[main], role=roles)
    tally = ", ".join(count(int((roles == role).sum()), role) for role in ("mainshock", "foreshock", "aftershock"))
    left = f" {incomplete.sum():,} lack time, place or magnitude (see data_quality)." if incomplete.any() else ""
    if beyond_limits:
        left += f" Left out: {' and '.join(beyond_limits.values())}."
    return f"{count(len(events), 'event')}: {tally}.{left}{note}"
