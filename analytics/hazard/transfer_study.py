"""The transfer study: hazard at a soil station, from that at a reference station and their spectral ratios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.intensity import measure_of
from quakehouse.analytics.hazard.curves import esteva, level_at
from quakehouse.analytics.hazard.kinds import ANY_HAZARD, TransferParameters
from quakehouse.analytics.hazard.lookup import computed_with, hazard_rows
from quakehouse.analytics.records.reading import read_horizontal, read_records, usable
from quakehouse.analytics.records.screening import Sieve
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings
from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.errors import AmbiguousNameError, StudyError, UnknownNameError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats


@dataclass(frozen=True, kw_only=True)
class TransferInputs(Inputs):
    curves: pd.DataFrame
    stations: pd.DataFrame  # the reference, then the soil station
    ln_ratios: dict[tuple[str, float], Floats]  # by measure and period: one value per shared event


def _station(con: Connection, name: str, parameter: str) -> pd.DataFrame:
    found = frame(
        con,
        "select station_id, longitude, latitude, vs30_m_s from store.stations where ? in (station_id, station) order by 1",
        name,
    )
    if found.empty:
        raise UnknownNameError(f'There is no station "{name}". See the view stations.', parameter=parameter)
    if len(found) > 1:
        raise AmbiguousNameError(f'"{name}" could be {some(found.station_id)}. Give one.', parameter=parameter)
    return found


def read(reader: Reader, parameters: TransferParameters) -> TransferInputs:
    hazard, con = reader.stored(ANY_HAZARD, parameters.hazard), reader.archive()
    curves = hazard_rows(hazard, "hazard_curves", "im, period_s, level_g, annual_rate", site=parameters.site)
    pair = [_station(con, parameters.reference, "reference"), _station(con, parameters.station, "station")]
    stations = pd.concat(pair, ignore_index=True)
    records = read_records(con)
    sieve = Sieve(records[records.station_id.isin(stations.station_id)])
    sieve.drop_buried_and_raised()
    sieve.drop_colocated()
    sides = [
        sieve.records[sieve.kept & (sieve.records.station_id == name)].set_index("event_id")
        for name in stations.station_id
    ]
    shared = sides[0].index.intersection(sides[1].index).sort_values()
    if len(shared) < parameters.min_events:
        raise StudyError(
            f"{' and '.join(stations.station_id)} both recorded {count(len(shared), 'event')}, and `min_events` is {parameters.min_events}. Choose a nearer pair."
        )
    computed = computed_with(reader, parameters.hazard)
    measures = [measure_of(im, period, computed) for im, period in curves.groupby(["im", "period_s"]).groups]
    periods = np.unique(np.concatenate([found.periods_s for found in measures]))
    reference, soil = (
        np.log(
            np.where(
                usable(side, "sa", periods, 0.8), read_horizontal(con, side, "sa", "rotd50", periods).values, np.nan
            )
        )
        for side in (side.loc[shared] for side in sides)
    )
    return TransferInputs(
        curves=curves,
        stations=stations,
        ln_ratios={
            (m.im, m.period_s): (soil - reference)[:, np.searchsorted(periods, m.periods_s)] @ m.weights
            for m in measures
        },
        uses_synthetic_records=bool(sieve.records.is_synthetic.any()),
    )


def compute(inputs: TransferInputs, parameters: TransferParameters) -> Results:
    reference, soil = inputs.stations.station_id
    place = inputs.stations.iloc[1].rename({"station_id": "site"}).to_dict()
    ratios, curves, spectra, lost = [], [], [], {}
    for (im, period), curve in inputs.curves.groupby(["im", "period_s"]):
        key, name = {"im": im, "period_s": period}, f"{im} at {period:g} s"
        values = inputs.ln_ratios[im, period][~np.isnan(inputs.ln_ratios[im, period])]
        if len(values) < parameters.min_events:
            lost[name] = f"only {count(len(values), 'shared event')} have usable spectra"
            continue
        median, sigma = np.exp(values.mean()), values.std(ddof=1)
        ratios.append(key | {"median_ratio": median, "sigma_ln": sigma, "n_events": len(values)})
        levels, rates = esteva(curve.level_g.to_numpy(), curve.annual_rate.to_numpy(), median, sigma)
        if len(levels) < 2:
            lost[name] = "the reference curve is too short for the scatter of the ratios"
            continue
        curves.append(place | key | {"levels_g": levels, "rates": rates})
        for years in sorted(set(parameters.return_periods)):
            if np.isnan(level := float(level_at(levels, rates, 1 / years)[0])):
                lost[f"{name}, {years:g} years"] = "the return period is beyond the transferred curve"
            else:
                spectra.append(place | key | {"return_period_yr": years, "sa_g": level})
    if not curves:
        raise StudyError(
            f"No curve can be transferred: {next(iter(lost.values()))}. Choose another pair, or wider `levels`."
        )
    yield "spectral_ratios", pd.DataFrame(ratios).assign(station_id=soil, reference_station_id=reference)
    yield "hazard_curves", pd.DataFrame(curves)
    yield "hazard_spectra", pd.DataFrame(spectra)
    yield findings("left_out", lost, lost.values())
    left = f" Left out: {some(lost, 3)}; see data_quality." if lost else ""
    return f"{count(len(curves), 'curve')} transferred from {reference} to {soil}.{left}"
