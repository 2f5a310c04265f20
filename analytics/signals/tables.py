"""Keeps the measures of stored waveforms in step with the waveforms."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.signals import fourier, peaks, response
from quakehouse.schema.database.tables import Connection, insert
from quakehouse.schema.progress import track
from quakehouse.schema.units import G_CM_S2, Floats
from quakehouse.schema.waveforms import Accelerogram, read_accelerogram

# A record's signature changes with anything that its measures depend on.
_SIGNATURES = """
    select record_id,
           concat(list(claim_id order by claim_id)::varchar, any_value(lowpass_hz)) as signature,
           any_value(lowpass_hz) as lowpass_hz
    from store.current_waveforms
    join store.records using (record_id)
    group by record_id"""
_MISMATCH = "the waveform's spectrum differs from the flatfile's"
_LARGEST_LN_MISMATCH = 0.2
_LONGEST_COMPARED_S = 2


class _Motion(NamedTuple):
    """A row of store.measured_motions, in cm and s."""

    measure: str
    component: str
    ordinate: float  # a period or a frequency, or 0 for a measure that has none
    value: float


def _spectrum_rows(measure: str, component: str, ordinates: Floats, values: Floats) -> list[_Motion]:
    return [_Motion(measure, component, ordinate, value) for ordinate, value in zip(ordinates, values, strict=True)]


def _response_spectra(record: Accelerogram) -> list[_Motion]:
    periods_s = ita18.published("rjb").ordinates
    pair_g = record.horizontals
    spectra = {} if pair_g is None else response.rotated_spectra(pair_g * G_CM_S2, record.step_s, periods_s)
    for component, samples_g in record.components.items():
        if component not in spectra:
            spectra[component] = response.response_spectrum(samples_g * G_CM_S2, record.step_s, periods_s)
    rows = []
    for component, spectrum in spectra.items():
        rows += _spectrum_rows("sa", component, periods_s, spectrum)
    return rows


def _rotated_velocities(record: Accelerogram) -> list[_Motion]:
    pair_g = record.horizontals
    if pair_g is None:
        return []
    by_angle = response.peaks_by_angle(peaks.velocity(pair_g * G_CM_S2, record.step_s))
    return [_Motion("pgv", "rotd50", 0, float(np.median(by_angle))), _Motion("pgv", "rotd100", 0, by_angle.max())]


def _measure(record: Accelerogram, lowpass_hz: float | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The record's rows of measured_motions and of measured_kappas."""
    frequencies_hz = ita18.published("rjb", "fas").ordinates
    nyquist_hz = 0.5 / record.step_s
    corner_hz = np.fmin(lowpass_hz or nyquist_hz, nyquist_hz)
    rows = _rotated_velocities(record)
    kappas = []
    for component, samples_g in record.components.items():
        motion_cm_s2 = samples_g * G_CM_S2
        for measure, value in peaks.integral_measures(motion_cm_s2, record.step_s).items():
            rows.append(_Motion(measure, component, 0, value))
        amplitudes = fourier.fourier_spectrum(motion_cm_s2, record.step_s, frequencies_hz)
        rows += _spectrum_rows("fas", component, frequencies_hz, amplitudes)
        (kappa_s,) = fourier.kappa_s(amplitudes[None], frequencies_hz, np.array([corner_hz]))
        kappas.append({"component": component, "kappa_s": kappa_s})
    motions = pd.DataFrame(rows + _response_spectra(record))
    return motions[motions.value > 0], pd.DataFrame(kappas)


def _forget_outdated(con: Connection) -> None:
    con.execute(
        f"""delete from store.measured_records
            where (record_id, signature) not in (select (record_id, signature) from ({_SIGNATURES}))"""
    )
    for table in ("measured_motions", "measured_kappas"):
        con.execute(f"delete from store.{table} where record_id not in (select record_id from store.measured_records)")


def _measure_new(con: Connection) -> None:
    query = f"""select record_id, signature, lowpass_hz from ({_SIGNATURES})
                anti join store.measured_records using (record_id) order by record_id"""
    for record_id, signature, lowpass_hz in track(con.execute(query).fetchall(), "Measuring waveforms"):
        record = read_accelerogram(con, record_id)
        assert record is not None
        motions, kappas = _measure(record, lowpass_hz)
        insert(con, "measured_motions", motions, record_id=record_id)
        insert(con, "measured_kappas", kappas, record_id=record_id)
        con.execute("insert into store.measured_records values (?, ?)", [record_id, signature])


def _note_mismatches(con: Connection) -> None:
    """A spectrum far from the flatfile's suggests a wrong unit, or another record's waveform."""
    con.execute("delete from store.findings where topic = 'waveforms'")
    con.execute(
        """insert into store.findings (topic, subject, outcome, reason)
           with ratios as (
               select record_id, measured.value / given.value as ratio
               from store.measured_motions as measured
               join store.motions as given using (record_id, measure, component, ordinate)
               where measure = 'sa' and ordinate <= $longest_s
           )
           select 'waveforms', record_id, 'doubtful', $reason || ' by a factor of ' || round(arg_max(ratio, abs(ln(ratio))), 2)
           from ratios
           where abs(ln(ratio)) > $largest_ln
           group by record_id""",
        {"reason": _MISMATCH, "longest_s": _LONGEST_COMPARED_S, "largest_ln": _LARGEST_LN_MISMATCH},
    )


def measure_waveforms(con: Connection) -> None:
    """Measure the records whose waveforms are new, and forget those whose waveforms are gone."""
    _forget_outdated(con)
    _measure_new(con)
    _note_mismatches(con)
