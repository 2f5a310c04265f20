"""The omori study: fits the Omori law and b to one sequence of a catalogue."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.catalogue.events import days_of, read_events
from quakehouse.analytics.catalogue.rounding import Threshold, threshold_of
from quakehouse.analytics.hazard.ruptures import rupture_size_km
from quakehouse.analytics.sequences import omori
from quakehouse.analytics.sequences.kinds import OmoriParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, warnings
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count
from quakehouse.schema.units import distance_km

_LEAST_EVENTS = 20


@dataclass(frozen=True, kw_only=True)
class OmoriInputs(Inputs):
    event_id: str
    magnitude: float
    threshold: Threshold
    n_smaller: int  # aftershocks below the threshold
    radius_km: float
    end_days: float
    larger: str | None  # the event that cut the sequence short
    aftershocks: pd.DataFrame  # days, magnitude


def read(reader: Reader, parameters: OmoriParameters) -> OmoriInputs:
    events, is_synthetic = read_events(reader, parameters.catalogue)
    events = named = events.dropna(subset=["origin_time", "longitude", "latitude", "magnitude"])
    if parameters.mainshock:
        days = np.datetime_as_string(events.origin_time.to_numpy(), "D")
        named = events[(events.event_id == parameters.mainshock) | (days == parameters.mainshock)]
    if named.empty:
        raise StudyError(
            f'"{parameters.catalogue}" has no event "{parameters.mainshock or ""}". See the view catalogue_events.'
        )
    main = named.nlargest(1, "magnitude")
    magnitude, elapsed = float(main.magnitude.iloc[0]), days_of(events) - days_of(main)
    radius = parameters.radius or 3 * float(rupture_size_km(magnitude)[0])
    end = min(parameters.window_days, float(elapsed.max()))  # the catalogue may stop sooner
    threshold = threshold_of(events.magnitude, parameters.min_magnitude)
    near = distance_km(events.longitude, events.latitude, main.longitude, main.latitude) <= radius
    follows, larger = near & (elapsed > 0) & (elapsed <= end), None
    if len(rows := np.flatnonzero(follows & (events.magnitude > magnitude))):  # it starts a sequence of its own
        first, end = events.iloc[rows[0]], float(elapsed[rows[0]])
        larger = f"the larger event {first.event_id} (M {first.magnitude:g}) ends the sequence after {end:.3g} days"
        follows &= elapsed < end
    follows &= elapsed > parameters.start_days
    counted = follows & (events.magnitude >= threshold.magnitude)
    aftershocks = pd.DataFrame({"days": elapsed, "magnitude": events.magnitude})[counted]
    return OmoriInputs(
        event_id=main.event_id.iloc[0],
        magnitude=magnitude,
        threshold=threshold,
        n_smaller=int(follows.sum() - counted.sum()),
        radius_km=radius,
        end_days=end,
        larger=larger,
        aftershocks=aftershocks,
        uses_synthetic_records=is_synthetic,
    )


def had_wrong_threshold(inputs: OmoriInputs, parameters: OmoriParameters) -> bool:
    """Version 1 took the magnitudes as rounded only if every single one was in tenths."""
    return inputs.threshold.is_rounded != inputs.threshold.is_all_in_tenths


def compute(inputs: OmoriInputs, parameters: OmoriParameters) -> Results:
    yield warnings(inputs.threshold.doubts | ({"window": inputs.larger} if inputs.larger else {}))
    n = len(inputs.aftershocks)
    if n < _LEAST_EVENTS or inputs.magnitude <= inputs.threshold.magnitude:
        raise StudyError(
            f"Event {inputs.event_id} (M {inputs.magnitude:g}) has {count(n, 'aftershock')} within the limits, and a fit needs "
            f"{_LEAST_EVENTS} smaller ones. Lower `min_magnitude`, or widen `radius`."
        )
    decay = omori.fit(inputs.aftershocks.days.to_numpy(), parameters.start_days, inputs.end_days)
    b, b_error = omori.fit_b(inputs.aftershocks.magnitude.to_numpy(), inputs.threshold.magnitude, inputs.magnitude)
    if np.isnan(b):
        raise StudyError(
            f"The aftershocks of event {inputs.event_id} give no positive b. Raise `min_magnitude` to where the catalogue is complete."
        )
    a = np.log10(decay.k / (10 ** (b * (inputs.magnitude - inputs.threshold.magnitude)) - 1))
    sequence = {
        "event_id": inputs.event_id,
        "magnitude": inputs.magnitude,
        "min_magnitude": inputs.threshold.magnitude,
        "radius_km": inputs.radius_km,
    }
    yield (
        "omori_fits",
        pd.DataFrame([sequence | asdict(decay)]).assign(n_events=n, a=a, b=b, b_std_error=b_error),
    )
    doubt = " The likelihood has no inner maximum, so c or p is not determined." if np.isnan(decay.p_std_error) else ""
    smaller = f" {inputs.n_smaller:,} below `min_magnitude` are left out." if inputs.n_smaller else ""
    return (
        f"{count(n, 'aftershock')} of event {inputs.event_id} (M {inputs.magnitude:g}): a {a:.2f}, b {b:.2f}, "
        f"p {decay.p:.2f} ± {decay.p_std_error:.2f}, c {decay.c_days:.3g} ± {decay.c_std_error_days:.2g} days.{doubt}{smaller}"
    )
