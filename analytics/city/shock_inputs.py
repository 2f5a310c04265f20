"""Reads the shocks of a city study: from records and epicentres that are given, or from a simulated sequence."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quakehouse.analytics.city.kinds import CityParameters
from quakehouse.analytics.city.shocks import Shock
from quakehouse.analytics.ground_motion.models import boore_atkinson_2008
from quakehouse.analytics.sequences.kinds import MAINSHOCKS, SEQUENCES_STUDY
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Study
from quakehouse.schema.database.aliases import keys_of
from quakehouse.schema.database.tables import Connection, column, frame, scalar
from quakehouse.schema.errors import ParameterError, StudyError, UnknownNameError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats, distance_km, metres_per_degree
from quakehouse.schema.waveforms import read_accelerogram

_FARTHEST_KM = 1000  # beyond this, an epicentre is taken for a mistake

Place = tuple[float, float]  # longitude and latitude


@dataclass(frozen=True, kw_only=True)
class _Motion:
    """The two horizontals of a record."""

    step_s: float
    peak_g: float  # the geometric mean of their peaks
    normalised: Floats  # over that peak

    def sa_per_pga(self, period_s: float) -> float:
        """The geometric-mean Sa of the normalised motions."""
        if not period_s:
            return 1.0
        from quakehouse.analytics.signals.response import response_spectrum  # which is slow to import

        ordinates = [response_spectrum(motion, self.step_s, np.array([period_s])) for motion in self.normalised]
        return float(np.sqrt(np.prod(ordinates)))


def _no_waveform(con: Connection, record_id: str, fetch: str) -> StudyError | UnknownNameError:
    if scalar(con, "select count(*) from store.records where record_id = ?", record_id):
        return StudyError(f"Record {record_id} has no waveform of both horizontals. Load its files, or run `{fetch}`.")
    others = column(con, "select record_id from store.sampled_records order by 1")
    remedy = f"These have waveforms: {some(others)}" if others else "Load its waveform files"
    return UnknownNameError(f"There is no record {record_id}. {remedy}.", parameter="record")


def _read_motion(con: Connection, record_id: str, fetch: str) -> _Motion:
    """`fetch` is the call that would get the waveform, if it is missing."""
    record = read_accelerogram(con, record_id)
    if record is None or record.horizontals is None:
        raise _no_waveform(con, record_id, fetch)
    peak_g = float(np.sqrt(np.abs(record.horizontals).max(axis=1).prod()))
    if not peak_g:
        raise StudyError(f"A horizontal component of record {record_id} is all zeros. Choose another record.")
    return _Motion(step_s=record.step_s, peak_g=peak_g, normalised=record.horizontals / peak_g)


def _kept_events(study: Study, sequence: int) -> pd.DataFrame:
    query = """select record_id, scale_factor, magnitude, east_km, north_km, distance_km from store.sequence_events
               where study = ? and sequence = ? and is_kept order by event_number"""
    events = frame(study.con, query, study.name, sequence)
    if events.empty:
        raise UnknownNameError(
            f'Study "{study.name}" has no sequence {sequence}. See sequence_events.', parameter="sequence"
        )
    if events.record_id.isna().any():
        raise StudyError(
            f"An aftershock of sequence {sequence} has no record. "
            f'Take another, or rerun "{study.name}" with a higher `max_scale`.',
            parameter="sequence",
        )
    return events


def _of_sequence(reader: Reader, study: Study, parameters: CityParameters, centre: Place) -> list[Shock]:
    """The sequence's site is the city's centre. There its records keep their scale, and the model spreads them."""
    mainshocks = reader.study(MAINSHOCKS, study.parameters.mainshocks)
    site_vs30_m_s = float(mainshocks.rows("suite_conditions", "vs30_m_s").vs30_m_s[0])
    shocks = []
    for event in _kept_events(study, parameters.sequence).itertuples():
        motion = _read_motion(reader.archive(), event.record_id, fetch=f'fetch(suite="{study.name}")')
        offset_m = 1000 * np.array([event.east_km, event.north_km])
        longitude, latitude = centre + offset_m / metres_per_degree(centre[1])
        at_median = Shock(
            record_id=event.record_id,
            magnitude=event.magnitude,
            longitude=float(longitude),
            latitude=float(latitude),
            mechanism=mainshocks.parameters.rupture_mechanism,
            step_s=motion.step_s,
            motions=motion.normalised,
            period_s=parameters.scale_period,
            pga_per_median=1.0,
        )
        site_pga_g = motion.peak_g * event.scale_factor
        site_median_g = at_median.median_g(event.distance_km, site_vs30_m_s)
        shocks.append(replace(at_median, pga_per_median=float(site_pga_g / site_median_g)))
    return shocks


def _of_records(reader: Reader, parameters: CityParameters, centre: Place) -> list[Shock]:
    """Each record is scaled so that its Sa at `scale_period` is the model's median."""
    n_records = len(parameters.record)
    magnitudes = np.broadcast_to(parameters.magnitude, n_records)  # one may serve for all
    epicentres = np.broadcast_to(np.reshape(parameters.epicentre, (-1, 2)), (n_records, 2))
    farthest_km = distance_km(*centre, *epicentres.T).max()
    if farthest_km > _FARTHEST_KM:
        raise ParameterError(
            f"`epicentre` is {farthest_km:,.0f} km from the city, which is at {centre[0]:.2f},{centre[1]:.2f}. "
            "Give longitude first."
        )
    shocks = []
    record_ids = keys_of(reader.archive(), "record", parameters.record)
    for record_id, magnitude, (longitude, latitude) in zip(record_ids, magnitudes, epicentres, strict=True):
        motion = _read_motion(reader.archive(), record_id, fetch=f'fetch(records="{record_id}")')
        shock = Shock(
            record_id=record_id,
            magnitude=float(magnitude),
            longitude=float(longitude),
            latitude=float(latitude),
            mechanism=parameters.mechanism,
            step_s=motion.step_s,
            motions=motion.normalised,
            period_s=parameters.scale_period,
            pga_per_median=1 / motion.sa_per_pga(parameters.scale_period),
        )
        shocks.append(shock)
    return shocks


def read_shocks(reader: Reader, parameters: CityParameters, centre: Place) -> list[Shock]:
    """The shocks, in the order in which they strike a city that has this centre."""
    boore_atkinson_2008.model().require(parameters.scale_period)
    if parameters.sequences:
        return _of_sequence(reader, reader.study(SEQUENCES_STUDY, parameters.sequences), parameters, centre)
    return _of_records(reader, parameters, centre)
