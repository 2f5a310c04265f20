"""The earthquakes that shake a city, and how strongly each reaches a building."""

from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import pandas as pd

from quakehouse.analytics.city.kinds import CityParameters
from quakehouse.analytics.ground_motion.models import boore_atkinson_2008
from quakehouse.analytics.sequences.kinds import MAINSHOCKS, SEQUENCES_STUDY
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.schema.database.tables import Connection, column, frame, scalar
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats, distance_km, metres_per_degree
from quakehouse.schema.waveforms import read_accelerogram

_FARTHEST_KM = 1000


@dataclass(frozen=True)
class Shock:
    record_id: str
    magnitude: float
    longitude: float
    latitude: float
    mechanism: str | None
    step_s: float
    motions: Floats  # both horizontals, scaled to a geometric-mean peak of 1
    period_s: float  # at which the model spreads it over the city
    pga_per_median: float = 1.0

    def median_g(self, distances_km: Floats | float, vs30_m_s: Floats | float) -> Floats:
        at = (self.magnitude, distances_km, vs30_m_s, self.mechanism)
        ln_median, _ = boore_atkinson_2008.model().predict([self.period_s], *at)
        return np.exp(ln_median[..., 0])

    def at(self, buildings: pd.DataFrame) -> tuple[Floats, Floats]:
        """Each building's distance from the epicentre, and its PGA in g."""
        distances = distance_km(self.longitude, self.latitude, buildings.longitude, buildings.latitude)
        return distances, self.pga_per_median * self.median_g(distances, buildings.vs30_m_s.to_numpy())


def _motion(con: Connection, record_id: str, remedy: str) -> tuple[float, Floats, float]:
    """The time step, the horizontals over their geometric-mean peak, and that peak in g."""
    record = read_accelerogram(con, record_id)
    if record is None or record.horizontals is None:
        if scalar(con, "select count(*) from store.records where record_id = ?", record_id):
            raise StudyError(f"Record {record_id} has no waveform of both horizontals. Load its files, or {remedy}.")
        have = column(con, "select record_id from store.sampled_records order by 1")
        raise StudyError(
            f"There is no record {record_id}. {f'These have waveforms: {some(have)}' if have else 'Load its waveform files'}."
        )
    peak = float(np.sqrt(np.abs(record.horizontals).max(axis=1).prod()))
    if not peak:
        raise StudyError(f"A horizontal component of record {record_id} is all zeros. Choose another record.")
    return record.step_s, record.horizontals / peak, peak


def _spectral_level(motions: Floats, step_s: float, period_s: float) -> float:
    """The geometric-mean Sa of motions whose geometric-mean peak is 1."""
    if not period_s:
        return 1.0
    from quakehouse.analytics.signals.response import response_spectrum

    return float(np.sqrt(np.prod([response_spectrum(motion, step_s, np.array([period_s])) for motion in motions])))


def _of_sequence(reader: Reader, parameters: CityParameters, centre: tuple[float, float]) -> list[Shock]:
    """The sequence's site is the city's centre. There its records keep their scale, and the model spreads them."""
    study = reader.study(SEQUENCES_STUDY, parameters.sequences or "")
    mainshocks = reader.study(MAINSHOCKS, study.parameters.mainshocks)
    vs30 = float(mainshocks.rows("suite_conditions", "vs30_m_s").vs30_m_s[0])
    query = """select record_id, scale_factor, magnitude, east_km, north_km, distance_km from store.sequence_events
               where study = ? and sequence = ? and is_kept order by event_number"""
    events = frame(study.con, query, study.name, parameters.sequence)
    if events.empty:
        raise StudyError(f'Study "{study.name}" has no sequence {parameters.sequence}. See sequence_events.')
    if events.record_id.isna().any():
        raise StudyError(
            f'An aftershock of sequence {parameters.sequence} has no record. Take another, or rerun "{study.name}" with a higher `max_scale`.'
        )
    shocks, mechanism = [], mainshocks.parameters.rupture_mechanism
    for event in events.itertuples():
        step_s, motions, peak = _motion(reader.archive(), event.record_id, f'run `fetch(suite="{study.name}")`')
        longitude, latitude = centre + 1000 * np.array([event.east_km, event.north_km]) / metres_per_degree(centre[1])
        where = (event.magnitude, float(longitude), float(latitude))
        shock = Shock(event.record_id, *where, mechanism, step_s, motions, parameters.scale_period)
        at_site = peak * event.scale_factor / shock.median_g(event.distance_km, vs30)
        shocks.append(replace(shock, pga_per_median=float(at_site)))
    return shocks


def read_shocks(reader: Reader, parameters: CityParameters, centre: tuple[float, float]) -> list[Shock]:
    boore_atkinson_2008.model().require(parameters.scale_period)
    if parameters.sequences:
        return _of_sequence(reader, parameters, centre)
    if (apart := distance_km(*centre, parameters.epicentre[::2], parameters.epicentre[1::2]).max()) > _FARTHEST_KM:
        raise StudyError(
            f"`epicentre` is {apart:,.0f} km from the city, which is at {centre[0]:.2f},{centre[1]:.2f}. Give longitude first."
        )
    places = zip(cycle(parameters.magnitude), cycle(parameters.epicentre[::2]), cycle(parameters.epicentre[1::2]))
    shocks = []
    for name, place in zip(parameters.record, places, strict=False):
        step_s, motions, _ = _motion(reader.archive(), name, f'run `fetch(records="{name}")`')
        level = _spectral_level(motions, step_s, parameters.scale_period)
        shocks.append(Shock(name, *place, parameters.mechanism, step_s, motions, parameters.scale_period, 1 / level))
    return shocks
