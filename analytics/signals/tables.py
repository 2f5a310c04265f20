"""Keeps the measures of stored waveforms in step with the waveforms."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.signals import fourier, peaks, response, windows
from quakehouse.schema.database.tables import Connection, insert, scalar
from quakehouse.schema.progress import track
from quakehouse.schema.units import G_CM_S2, Floats
from quakehouse.schema.waveforms import RECORDS_AT_ONCE, Accelerogram, read_accelerograms

# A record's signature changes with anything that its measures depend on.
_SIGNATURES = """
    select
        record_id, concat('S waves ', claims::varchar, lowpass_hz, round(hypocentral_km), processings.signature) as signature,
        lowpass_hz, hypocentral_km, claims,
        concat(claims::varchar, lowpass_hz, processings.signature) as signature_in_format_7
    from (select record_id, list(claim_id order by claim_id) as claims from store.current_waveforms group by all)
    join (
        select record_id, lowpass_hz, coalesce(hypocentral_km, sqrt(pow(repi_km, 2) + pow(coalesce(depth_km, 0), 2))) as hypocentral_km
        from store.record_facts
    ) using (record_id)
    left join (select record_id, signature from store.processings) as processings using (record_id)"""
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


def _s_waves(record: Accelerogram, hypocentral_km: float | None) -> tuple[windows.Window, int]:
    """The window of the S waves, and the first sample of the P waves."""
    motions = np.array(list(record.components.values()))
    first_p = windows.onset(motions, record.step_s)
    horizontals = motions if record.horizontals is None else record.horizontals
    return windows.s_window(horizontals, record.step_s, first_p, hypocentral_km), first_p


def _measure(
    record: Accelerogram, lowpass_hz: float | None, s_waves: windows.Window, first_p: int
) -> tuple[list[_Motion], dict[str, float]]:
    """The record's rows of measured_motions, and its kappa by component."""
    frequencies_hz = ita18.published("rjb", "fas").ordinates
    nyquist_hz = 0.5 / record.step_s
    motions_cm_s2 = np.array(list(record.components.values())) * G_CM_S2
    spectra = fourier.s_wave_spectra(motions_cm_s2, record.step_s, s_waves, first_p, frequencies_hz)
    kappas_s = fourier.kappa_s(
        spectra, frequencies_hz, np.full(len(spectra), min(lowpass_hz or nyquist_hz, nyquist_hz))
    )
    rows = _rotated_velocities(record) + _response_spectra(record)
    for component, motion, amplitudes in zip(record.components, motions_cm_s2, spectra, strict=True):
        rows += [
            _Motion(name, component, 0, value) for name, value in peaks.integral_measures(motion, record.step_s).items()
        ]
        rows += _spectrum_rows("fas", component, frequencies_hz, amplitudes)
    return [row for row in rows if row.value > 0], dict(zip(record.components, kappas_s, strict=True))


def _forget_outdated(con: Connection, keeps_format_7: bool) -> None:
    con.execute(
        f"""delete from store.measured_records as measured where not exists (
                select 1 from ({_SIGNATURES}) as now
                where now.record_id = measured.record_id
                  and measured.signature in (now.signature, if(?, signature_in_format_7, ''))
            )""",
        [keeps_format_7],
    )
    for table in ("measured_motions", "measured_kappas"):
        con.execute(f"delete from store.{table} where record_id not in (select record_id from store.measured_records)")


def _measure_chunk(con: Connection, wanted: list[tuple[str, str, float | None, float | None]]) -> None:
    records = read_accelerograms(con, [record_id for record_id, *_ in wanted])
    motions, kappas, measured = [], [], []
    for record_id, signature, lowpass_hz, hypocentral_km in wanted:
        record = records[record_id]
        s_waves, first_p = _s_waves(record, hypocentral_km)
        rows, kappas_s = _measure(record, lowpass_hz, s_waves, first_p)
        motions += [(record_id, *row) for row in rows]
        kappas += [(record_id, *row) for row in kappas_s.items()]
        measured.append((record_id, signature, s_waves.first * record.step_s, s_waves.last * record.step_s))
    insert(con, "measured_motions", pd.DataFrame(motions, columns=["record_id", *_Motion._fields]))
    insert(con, "measured_kappas", pd.DataFrame(kappas, columns=["record_id", "component", "kappa_s"]))
    insert(con, "measured_records", pd.DataFrame(measured, columns=["record_id", "signature", "s_start_s", "s_end_s"]))


def _measure_new(con: Connection) -> None:
    query = f"""select record_id, signature, lowpass_hz, hypocentral_km from ({_SIGNATURES})
                anti join store.measured_records using (record_id) order by claims"""
    wanted = con.execute(query).fetchall()
    for first in track(range(0, len(wanted), RECORDS_AT_ONCE), "Measuring waveforms"):
        _measure_chunk(con, wanted[first : first + RECORDS_AT_ONCE])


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


def measure_waveforms(con: Connection, keeps_format_7: bool = False) -> list[str]:
    """Bring the measures up to date. `keeps_format_7` spares those of that release, so that its files open unchanged."""
    _forget_outdated(con, keeps_format_7)
    _measure_new(con)
    _note_mismatches(con)
    if not scalar(con, "select count(*) from store.measured_records where s_start_s is null"):
        return []
    return ["The stored Fourier spectra are of whole waveforms. The next load of records takes them from the S waves."]
