"""The transfer study: hazard at a soil station, from that at a reference station and their spectral ratios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics import named
from quakehouse.analytics.archive import Sieve, read_horizontal, read_records, usable
from quakehouse.analytics.ground_motion.intensity import measure_of
from quakehouse.analytics.hazard.curves import esteva, level_at
from quakehouse.analytics.hazard.lookup import hazard_rows
from quakehouse.analytics.hazard.parameters import TransferParameters
from quakehouse.analytics.inputs import Inputs, Results, findings
from quakehouse.schema.messages import QuakehouseError, count, some
from quakehouse.schema.tables import Connection, frame
from quakehouse.schema.units import Floats


@dataclass(frozen=True, kw_only=True)
class TransferInputs(Inputs):
    curves: pd.DataFrame
    stations: pd.DataFrame  # the reference, then the soil station
    ln_ratios: dict[tuple[str, float], Floats]  # by measure and period: one value per shared event


def _station(con: Connection, name: str) -> pd.DataFrame:
    found = frame(
        con,
        "select station_id, longitude, latitude, vs30_m_s from store.stations where ? in (station_id, station) order by 1",
        name,
    )
    if len(found) != 1:
        raise QuakehouseError(
            f'"{name}" could be {some(found.station_id)}. Give one.'
            if len(found)
            else f'There is no station "{name}". See the view stations.'
        )
    return found


def read(con: Connection, parameters: TransferParameters) -> TransferInputs:
    curves = hazard_rows(
        con,
        "hazard_curves",
        parameters.hazard,
        "im, period_s, level_g, annual_rate, is_synthetic",
        site=parameters.site,
    )
    stations = pd.concat(
        [_station(con, name) for name in (parameters.reference, parameters.station)], ignore_index=True
    )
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
        raise QuakehouseError(
            f"{' and '.join(stations.station_id)} both recorded {count(len(shared), 'event')}, and --min-events is {parameters.min_events}. Choose a nearer pair."
        )
    study = named.find_study(con, parameters.hazard, "hazard")
    measures = [
        measure_of(im, period, study.parameters if study else None)
        for im, period in curves.groupby(["im", "period_s"]).groups
    ]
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
        is_synthetic=bool(curves.is_synthetic.any() or sieve.records.is_synthetic.any()),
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
        raise QuakehouseError(
            f"No curve can be transferred: {next(iter(lost.values()))}. Choose another pair, or wider --levels."
        )
    yield "spectral_ratios", pd.DataFrame(ratios).assign(station_id=soil, reference_station_id=reference)
    yield "hazard_curves", pd.DataFrame(curves)
    yield "hazard_spectra", pd.DataFrame(spectra)
    yield findings("left_out", lost, lost.values())
    left = f" Left out: {some(lost, 3)}; see data_quality." if lost else ""
    return f"{count(len(curves), 'curve')} transferred from {reference} to {soil}.{left}"
