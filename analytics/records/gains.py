"""Finds sensors and single records whose gain, or unit, seems wrong.

A wrong gain moves a spectrum by one large factor at every period. Real ground has a shape, and even the hardest
rock in the ITA18 data stays within a factor of about 5.5 of what its Vs30 predicts. A gain that is off by less
than that cannot be told from the ground.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.schema.units import Floats

PERIODS_S = np.array([0.0, 0.1, 0.2, 0.5, 1.0, 2.0])
_LEAST_PERIODS = 3
_FARTHEST_KM = 400  # beyond which the model is no yardstick
_USUAL_VS30_M_S = 550.0
_PASSES = 3
# In log10 units. The limit for a sensor is the first, plus the second over the root of its number of records.
_GROUND_LIMIT = 0.7
_RECORD_SCATTER = 0.3
_SUSPECT_LIMIT = 0.6
_RECORD_LIMIT = 1.3  # for one record, from what its event and its sensor lead one to expect


@dataclass(frozen=True)
class Gains:
    """For each record, the factor by which it seems too large. NaN where there is no such sign."""

    of_sensor: pd.Series
    of_record: pd.Series
    suspected: pd.Series  # of its sensor: remarkable, but within what the ground can do


def _shrunk_medians(residuals: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Each row's group median, drawn towards zero so that a group of one or two cannot explain itself away."""
    grouped = residuals.groupby(groups, sort=False)
    sizes = grouped.transform("count")
    return grouped.transform("median") * sizes / (sizes + 1)


def _flat_offsets(offsets: pd.DataFrame, limit: float | pd.Series) -> pd.Series:
    """The factor of each row whose median is beyond the limit, and whose every period is beyond half of it."""
    median = offsets.median(axis=1)
    least = offsets.mul(np.sign(median), axis=0).min(axis=1)
    is_flat = (offsets.count(axis=1) >= _LEAST_PERIODS) & (least >= np.maximum(limit, 0.8 * median.abs()) / 2)
    return (10**median).where(is_flat & (median.abs() >= limit))


def doubted_gains(records: pd.DataFrame, spectra_g: Floats) -> Gains:
    """Compare spectra at PERIODS_S with ITA18, and split the residuals between events and sensors by median polish."""
    vs30_m_s = records.vs30_m_s.fillna(_USUAL_VS30_M_S)
    ln_medians, _ = ita18.published("rjb").predict(
        PERIODS_S, records.magnitude, records.distance_km, vs30_m_s, records.mechanism
    )
    residuals = pd.DataFrame(np.log10(spectra_g) - ln_medians / np.log(10), records.index)
    residuals = residuals[(records.distance_km <= _FARTHEST_KM) & (residuals.count(axis=1) >= _LEAST_PERIODS)]
    compared = records.loc[residuals.index]
    events = compared.groupby("event_id").ngroup()
    sensors = compared.groupby(["station_id", "location", "instrument"], dropna=False).ngroup()

    sensor_terms = 0 * residuals
    for _ in range(_PASSES):
        within_event = residuals - _shrunk_medians(residuals - sensor_terms, events)
        sensor_terms = _shrunk_medians(within_event, sensors)
    by_sensor = within_event.groupby(sensors)
    offsets, n_records = by_sensor.median(), by_sensor.size()
    # The only record of an event may just as well show a wrong magnitude, or a deep source.
    has_company = events.map(events.value_counts()) > 1
    can_be_judged = has_company.groupby(sensors).any() | (n_records >= 3)
    of_sensor = _flat_offsets(offsets, _GROUND_LIMIT + _RECORD_SCATTER / np.sqrt(n_records)).where(can_be_judged)
    suspected = _flat_offsets(offsets, _SUSPECT_LIMIT).where(of_sensor.isna() & (n_records >= 3))
    of_record = _flat_offsets(within_event - sensor_terms, _RECORD_LIMIT).where(has_company)
    return Gains(
        of_sensor=sensors.map(of_sensor).reindex(records.index),
        of_record=of_record.reindex(records.index),
        suspected=sensors.map(suspected).reindex(records.index),
    )
