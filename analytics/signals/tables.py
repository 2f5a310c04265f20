"""Keeps the measures of stored waveforms in step with the waveforms."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.analytics.signals import fourier, peaks, response
from quakehouse.schema.database.tables import Connection, insert
from quakehouse.schema.messages import count, log
from quakehouse.schema.units import G_CM_S2
from quakehouse.schema.waveforms import Accelerogram, read_accelerogram

_SIGNATURES = """
    select record_id, concat(list(claim_id order by claim_id)::varchar, any_value(lowpass_hz)) as signature,
           any_value(lowpass_hz) as lowpass_hz
    from store.current_waveforms join store.records using (record_id) group by record_id"""
_MISMATCH = "the waveform's spectrum differs from the flatfile's"


def _measure(record: Accelerogram, lowpass_hz: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    periods, frequencies = ita18.published("rjb").ordinates, ita18.published("rjb", "fas").ordinates
    rows: list[tuple[str, str, float, float]] = []
    spectra, kappas = {}, {}
    if (pair := record.horizontals) is not None:
        spectra = response.rotated_spectra(pair * G_CM_S2, record.step_s, periods)
        velocities = response.peaks_by_angle(peaks.velocity(pair * G_CM_S2, record.step_s))
        rows += [("pgv", "rotd50", 0, float(np.median(velocities))), ("pgv", "rotd100", 0, velocities.max())]
    for name, samples_g in record.components.items():
        motion = samples_g * G_CM_S2
        if name not in spectra:
            spectra[name] = response.response_spectrum(motion, record.step_s, periods)
        rows += [(measure, name, 0, value) for measure, value in peaks.integral_measures(motion, record.step_s).items()]
        amplitudes = fourier.fourier_spectrum(motion, record.step_s, frequencies)
        rows += [("fas", name, *point) for point in zip(frequencies, amplitudes, strict=True)]
        kappas[name] = fourier.kappa_s(
            amplitudes[None], frequencies, np.array([np.fmin(lowpass_hz, 0.5 / record.step_s)])
        )[0]
    rows += [("sa", name, *point) for name, values in spectra.items() for point in zip(periods, values, strict=True)]
    motions = pd.DataFrame(rows, columns=["measure", "component", "ordinate", "value"])
    return motions[motions.value > 0], pd.DataFrame(kappas.items(), columns=["component", "kappa_s"])


def measure_waveforms(con: Connection) -> None:
    """Measure the records whose waveforms are new, and forget those whose waveforms are gone."""
    con.execute(
        f"delete from store.measured_records where (record_id, signature) not in (select (record_id, signature) from ({_SIGNATURES}))"
    )
    for table in ("measured_motions", "measured_kappas"):
        con.execute(f"delete from store.{table} where record_id not in (select record_id from store.measured_records)")
    new = con.execute(f"from ({_SIGNATURES}) anti join store.measured_records using (record_id) order by 1").fetchall()
    for done, (record_id, signature, lowpass_hz) in enumerate(new):
        if done % 50 == 0:
            log.info(f"Measuring the waveforms of {count(len(new) - done, 'record')}")
        record = read_accelerogram(con, record_id)
        assert record is not None
        motions, kappas = _measure(record, lowpass_hz or np.nan)
        insert(con, "measured_motions", motions, record_id=record_id)
        insert(con, "measured_kappas", kappas, record_id=record_id)
        con.execute("insert into store.measured_records values (?, ?)", [record_id, signature])
    con.execute("delete from store.findings where starts_with(reason, ?)", [_MISMATCH])
    con.execute(
        """insert into store.findings (subject, outcome, reason)
           select record_id, 'doubtful', ? || ' by a factor of ' || round(arg_max(measured.value / given.value, abs(ln(measured.value / given.value))), 2)
           from store.measured_motions as measured
           join store.motions as given using (record_id, measure, component, ordinate)
           where measure = 'sa' and ordinate <= 2 and abs(ln(measured.value / given.value)) > 0.2 group by record_id""",
        [_MISMATCH],
    )
