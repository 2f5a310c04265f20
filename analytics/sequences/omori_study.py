"""The omori study: fits the Omori law and b to one sequence of a catalogue."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.catalogue.events import days_of, read_events
from quakehouse.analytics.catalogue.rounding import Threshold, threshold_of
from quakehouse.analytics.sequences import omori
from quakehouse.analytics.sequences.aftershocks import zone_radius_km
from quakehouse.analytics.sequences.kinds import OmoriParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, warnings
from quakehouse.schema.errors import StudyError, UnknownNameError
from quakehouse.schema.messages import count
from quakehouse.schema.units import distance_km

_LEAST_EVENTS = 20


@dataclass(frozen=True, kw_only=True)
class OmoriInputs(Inputs):
    event_id: str  # of the mainshock
    magnitude: float
    threshold: Threshold  # of the aftershocks' magnitudes
    n_smaller: int  # aftershocks below the threshold
    radius_km: float
    end_days: float
    larger: str | None  # says which event cut the sequence short
    aftershocks: pd.DataFrame  # days, magnitude


def _mainshock(events: pd.DataFrame, parameters: OmoriParameters) -> pd.DataFrame:
    """One row: the largest of the events with that id or on that day, or of all."""
    if events.empty:
        raise StudyError(
            f'"{parameters.catalogue}" has no event with a time, a place and a magnitude. Give another `catalogue`.'
        )
    if parameters.mainshock:
        dates = np.datetime_as_string(events.origin_time.to_numpy(), "D")
        events = events[(events.event_id == parameters.mainshock) | (dates == parameters.mainshock)]
    if events.empty:
        raise UnknownNameError(
            f'"{parameters.catalogue}" has no event "{parameters.mainshock}". See the view catalogue_events.',
            parameter="mainshock",
        )
    return events.nlargest(1, "magnitude")


def read(reader: Reader, parameters: OmoriParameters) -> OmoriInputs:
    events, is_synthetic = read_events(reader, parameters.catalogue)
    events = events.dropna(subset=["origin_time", "longitude", "latitude", "magnitude"])
    threshold = threshold_of(events.magnitude, parameters.min_magnitude)
    main = _mainshock(events, parameters)
    magnitude = float(main.magnitude.iloc[0])
    events = events.assign(days=days_of(events) - days_of(main))

    radius_km = parameters.radius or zone_radius_km(magnitude)
    end_days = min(parameters.window_days, float(events.days.max()))  # the catalogue may stop sooner
    is_near = distance_km(events.longitude, events.latitude, main.longitude, main.latitude) <= radius_km
    following = events[is_near & (events.days > 0) & (events.days <= end_days)]

    cut_short = None
    larger = following[following.magnitude > magnitude]
    if not larger.empty:  # it starts a sequence of its own
        first = larger.iloc[0]
        end_days = float(first.days)
        following = following[following.days < end_days]
        cut_short = (
            f"the larger event {first.event_id} (M {first.magnitude:g}) ends the sequence after {end_days:.3g} days"
        )

    following = following[following.days > parameters.start_days]
    counted = following[following.magnitude >= threshold.magnitude]
    return OmoriInputs(
        event_id=main.event_id.iloc[0],
        magnitude=magnitude,
        threshold=threshold,
        n_smaller=len(following) - len(counted),
        radius_km=radius_km,
        end_days=end_days,
        larger=cut_short,
        aftershocks=counted[["days", "magnitude"]],
        uses_synthetic_records=is_synthetic,
    )


def had_wrong_threshold(inputs: OmoriInputs, parameters: OmoriParameters) -> bool:
    """Version 1 took the magnitudes as rounded only if every single one was in tenths."""
    return inputs.threshold.is_rounded != inputs.threshold.is_all_in_tenths


def _summary(inputs: OmoriInputs, decay: omori.Decay, a: float, b: float) -> str:
    summary = (
        f"{count(len(inputs.aftershocks), 'aftershock')} of event {inputs.event_id} (M {inputs.magnitude:g}): "
        f"a {a:.2f}, b {b:.2f}, p {decay.p:.2f} ± {decay.p_std_error:.2f}, "
        f"c {decay.c_days:.3g} ± {decay.c_std_error_days:.2g} days."
    )
    if np.isnan(decay.p_std_error):
        summary += " The likelihood has no inner maximum, so c or p is not determined."
    if inputs.n_smaller:
        summary += f" {inputs.n_smaller:,} below `min_magnitude` are left out."
    return summary


def compute(inputs: OmoriInputs, parameters: OmoriParameters) -> Results:
    doubts = dict(inputs.threshold.doubts)
    if inputs.larger:
        doubts["window"] = inputs.larger
    yield warnings(doubts)

    n_events = len(inputs.aftershocks)
    lowest = inputs.threshold.magnitude
    if n_events < _LEAST_EVENTS or inputs.magnitude <= lowest:
        raise StudyError(
            f"Event {inputs.event_id} (M {inputs.magnitude:g}) has {count(n_events, 'aftershock')} within the limits, "
            f"and a fit needs {_LEAST_EVENTS} smaller ones. Lower `min_magnitude`, or widen `radius`."
        )
    b, b_std_error = omori.fit_b(inputs.aftershocks.magnitude.to_numpy(), lowest, inputs.magnitude)
    if np.isnan(b):
        raise StudyError(
            f"The aftershocks of event {inputs.event_id} give no positive b. "
            "Raise `min_magnitude` to where the catalogue is complete."
        )
    decay = omori.fit(inputs.aftershocks.days.to_numpy(), parameters.start_days, inputs.end_days)
    a = omori.productivity(decay.k, inputs.magnitude, lowest, b)
    fit = {
        "event_id": inputs.event_id,
        "magnitude": inputs.magnitude,
        "min_magnitude": lowest,
        "radius_km": inputs.radius_km,
        "n_events": n_events,
        "a": a,
        "b": b,
        "b_std_error": b_std_error,
        **asdict(decay),
    }
    yield "omori_fits", pd.DataFrame([fit])
    return _summary(inputs, decay, a, b)
