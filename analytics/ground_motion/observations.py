"""The records that can be compared with a model, and their usable ordinates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.kinds import RecordParameters
from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.records.reading import read_horizontal, read_records, usable
from quakehouse.analytics.records.screening import Sieve, excluded_keys
from quakehouse.schema.database.tables import Connection
from quakehouse.schema.units import Floats

_KEPT = [
    "record_id",
    "event_id",
    "station_id",
    "magnitude",
    "distance_km",
    "mechanism",
    "component",
    "is_synthetic",
    "highpass_hz",
    "lowpass_hz",
    "vertical_highpass_hz",
]


@dataclass(frozen=True)
class Observations:
    model: Model
    records: pd.DataFrame
    ordinates: Floats
    values: Floats  # records x ordinates, NaN where missing or spoilt by the filters
    left_out: pd.DataFrame  # subject, reason

    def predicted(self, ordinates: Floats, vs30_m_s: float | Floats) -> tuple[Floats, Floats]:
        """The model's ln median and sigma for each record."""
        at = self.records
        return self.model.predict(ordinates, at.magnitude, at.distance_km, vs30_m_s, at.mechanism, at.get("depth_km"))

    def residuals(self, vs30_m_s: float | Floats) -> Floats:
        """log10 observed less log10 predicted."""
        median, _ = self.predicted(self.ordinates, vs30_m_s)
        return np.log10(self.values) - median / np.log(10)


def _distances_km(records: pd.DataFrame, model: Model) -> pd.Series:
    """Of the type that the model uses."""
    hypocentral_km = records.rhypo_km.fillna(records.rupture_distance_km)
    by_type = {
        "rjb": records.distance_km,
        "rrup": records.rupture_distance_km,
        "repi": records.repi_km.fillna(records.distance_km),
        "rhypo": hypocentral_km,
    }
    return by_type[model.distance].mask(records.magnitude < model.hypocentral_below, hypocentral_km)


def observe(
    con: Connection,
    model: Model,
    rules: RecordParameters,
    needs_vs30: bool = False,
    records: pd.DataFrame | None = None,
) -> Observations:
    """Apply the rules to the archive. An unknown depth, housing or mechanism excludes nothing.

    `records` saves reading them again, for a caller that has done so.
    """
    records = read_records(con) if records is None else records
    excluded = excluded_keys(con, "event", rules.exclude_events, records.event_id)
    records = records.assign(distance_km=_distances_km(records, model))
    ordinates = ita18.published("rjb", model.domain).ordinates
    ordinates = ordinates[model.covers(ordinates)]
    horizontal = read_horizontal(con, records, model.domain, model.component, ordinates)
    values = np.where(usable(records, model.domain, ordinates, rules.usable_fraction), horizontal.values, np.nan)
    sieve = Sieve(records)
    sieve.drop(records.event_id.isin(excluded), "its event is excluded by name")
    if not rules.include_peer:
        sieve.drop(records.archive == "peer", "it is from PEER, not from ITACA or ESM")
    sieve.drop(records.magnitude.isna(), "its event has no magnitude")
    sieve.drop(pd.isna(horizontal.components), "it has no spectra")
    sieve.drop(records.distance_km.isna(), "the distance that the model uses is unknown")
    sieve.drop(records.distance_km > rules.max_distance, f"it is over {rules.max_distance:g} km from the source")
    sieve.drop(records.depth_km >= rules.max_depth, f"its event is not shallower than {rules.max_depth:g} km")
    if model.uses_depth:
        sieve.drop(records.depth_km.isna(), "its event has no depth, which the model uses")
    sieve.drop_doubted(con, rules)
    sieve.drop_buried_and_raised()
    sieve.drop(np.isnan(values).all(axis=1), "its filters leave no ordinate usable")
    if needs_vs30:
        sieve.drop(records.vs30_m_s.isna(), "its station has no Vs30")
    sieve.drop_synthetic_beside_real()
    if rules.one_per_station:
        sieve.drop_colocated()
    columns = _KEPT + ["vs30_m_s"] * needs_vs30 + ["depth_km"] * model.uses_depth
    kept = records.assign(component=horizontal.components)[sieve.kept][columns]
    return Observations(model, kept.reset_index(drop=True), ordinates, values[sieve.kept], sieve.left_out())
