"""The transfer study: hazard at a soil station, from that at a reference station and their spectral ratios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.intensity import Measure, measure_of
from quakehouse.analytics.hazard.curves import esteva, level_at
from quakehouse.analytics.hazard.kinds import ANY_HAZARD, TransferParameters
from quakehouse.analytics.hazard.lookup import computed_with, hazard_rows
from quakehouse.analytics.records.reading import read_horizontal, read_records, usable
from quakehouse.analytics.records.screening import Sieve
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings
from quakehouse.schema.database.aliases import key_of, known_id
from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.errors import StudyError, UnknownNameError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

_USABLE_FRACTION = 0.8  # the largest period x high-pass corner


@dataclass(frozen=True, kw_only=True)
class TransferInputs(Inputs):
    curves: pd.DataFrame
    stations: pd.DataFrame  # the reference, then the soil station
    ln_ratios: dict[tuple[str, float], Floats]  # by measure and period: soil over reference, for each shared event
    left_out: pd.DataFrame  # the two stations' records that are not used: subject, reason


def _station(con: Connection, name: str, parameter: str) -> pd.DataFrame:
    station_id = key_of(con, "station", known_id(con, "station", name, parameter))
    found = frame(
        con, "select station_id, longitude, latitude, vs30_m_s from store.stations where station_id = ?", station_id
    )
    if found.empty:
        raise UnknownNameError(f"Station {station_id} is withdrawn. See the view corrections.", parameter=parameter)
    return found


@dataclass(frozen=True, kw_only=True)
class _RecordPairs:
    """The two stations' records of the events that both recorded, in the same order."""

    reference: pd.DataFrame
    soil: pd.DataFrame
    left_out: pd.DataFrame  # subject, reason
    is_synthetic: bool


def _record_pairs(con: Connection, reference_id: str, soil_id: str, screening: TransferParameters) -> _RecordPairs:
    records = read_records(con)
    sieve = Sieve(records[records.station_id.isin([reference_id, soil_id])])
    sieve.drop_doubted(con, screening)
    sieve.drop_buried_and_raised()
    sieve.drop_colocated()
    kept = sieve.records[sieve.kept].set_index("event_id")
    reference, soil = kept[kept.station_id == reference_id], kept[kept.station_id == soil_id]
    events = reference.index.intersection(soil.index).sort_values()
    return _RecordPairs(
        reference=reference.loc[events],
        soil=soil.loc[events],
        left_out=sieve.left_out(),
        is_synthetic=bool(sieve.records.is_synthetic.any()),
    )


def _ln_spectra(con: Connection, records: pd.DataFrame, periods_s: Floats) -> Floats:
    """records x periods, with NaN where a record's filter spoils the period."""
    sa_g = read_horizontal(con, records, "sa", "rotd50", periods_s).values
    return np.log(np.where(usable(records, "sa", periods_s, _USABLE_FRACTION), sa_g, np.nan))


def _ln_ratios(con: Connection, pairs: _RecordPairs, measures: list[Measure]) -> dict[tuple[str, float], Floats]:
    periods_s = np.unique(np.concatenate([measure.periods_s for measure in measures]))
    of_sa = _ln_spectra(con, pairs.soil, periods_s) - _ln_spectra(con, pairs.reference, periods_s)
    ratios: dict[tuple[str, float], Floats] = {}
    for measure in measures:
        own_periods = np.searchsorted(periods_s, measure.periods_s)
        ratios[measure.im, measure.period_s] = of_sa[:, own_periods] @ measure.weights
    return ratios


def read(reader: Reader, parameters: TransferParameters) -> TransferInputs:
    hazard = reader.stored(ANY_HAZARD, parameters.hazard)
    curves = hazard_rows(hazard, "hazard_curves", "im, period_s, level_g, annual_rate", site=parameters.site)
    con = reader.archive()
    reference = _station(con, parameters.reference, "reference")
    soil = _station(con, parameters.station, "station")
    stations = pd.concat([reference, soil], ignore_index=True)
    reference_id, soil_id = stations.station_id
    pairs = _record_pairs(con, reference_id, soil_id, parameters)
    if len(pairs.soil) < parameters.min_events:
        left_out = "".join(f" ({n} left out because {why})" for why, n in pairs.left_out.reason.value_counts().items())
        raise StudyError(
            f"{reference_id} and {soil_id} both recorded {count(len(pairs.soil), 'event')}{left_out}, "
            f"and `min_events` is {parameters.min_events}. Choose a nearer pair."
        )
    hazard_parameters = computed_with(reader, parameters.hazard)
    measures = [measure_of(im, period, hazard_parameters) for im, period in curves.groupby(["im", "period_s"]).groups]
    return TransferInputs(
        curves=curves,
        stations=stations,
        ln_ratios=_ln_ratios(con, pairs, measures),
        left_out=pairs.left_out,
        uses_synthetic_records=pairs.is_synthetic,
    )


class _Transfer:
    """Collects the rows of each transferred curve, and the reason for each that is lost."""

    def __init__(self, parameters: TransferParameters) -> None:
        self._parameters = parameters
        self.ratios: list[dict[str, object]] = []
        self.curves: list[dict[str, object]] = []
        self.spectra: list[dict[str, object]] = []
        self.lost: dict[str, str] = {}

    def add(self, im: str, period_s: float, curve: pd.DataFrame, ln_ratios: Floats) -> None:
        key: dict[str, object] = {"im": im, "period_s": period_s}
        subject = f"{im} at {period_s:g} s"
        ln_ratios = ln_ratios[~np.isnan(ln_ratios)]
        if len(ln_ratios) < self._parameters.min_events:
            self.lost[subject] = f"only {count(len(ln_ratios), 'shared event')} have usable spectra"
            return
        median, sigma = np.exp(ln_ratios.mean()), ln_ratios.std(ddof=1)
        self.ratios.append(key | {"median_ratio": median, "sigma_ln": sigma, "n_events": len(ln_ratios)})

        levels_g, rates = esteva(curve.level_g.to_numpy(), curve.annual_rate.to_numpy(), median, sigma)
        if len(levels_g) < 2:
            self.lost[subject] = "the reference curve is too short for the scatter of the ratios"
            return
        self.curves.append(key | {"levels_g": levels_g, "rates": rates})

        for years in sorted(set(self._parameters.return_periods)):
            level_g, _ = level_at(levels_g, rates, 1 / years)
            if np.isnan(level_g):
                self.lost[f"{subject}, {years:g} years"] = "the return period is beyond the transferred curve"
            else:
                self.spectra.append(key | {"return_period_yr": years, "sa_g": float(level_g)})


def compute(inputs: TransferInputs, parameters: TransferParameters) -> Results:
    transfer = _Transfer(parameters)
    for (im, period_s), curve in inputs.curves.groupby(["im", "period_s"]):
        transfer.add(im, period_s, curve, inputs.ln_ratios[im, period_s])
    if not transfer.curves:
        first_reason = next(iter(transfer.lost.values()))
        raise StudyError(
            f"No curve can be transferred: {first_reason}. Choose another pair, or wider `levels`.", parameter="station"
        )
    reference_id, soil_id = inputs.stations.station_id
    soil_site = inputs.stations.iloc[1].rename({"station_id": "site"}).to_dict()
    yield "spectral_ratios", pd.DataFrame(transfer.ratios).assign(station_id=soil_id, reference_station_id=reference_id)
    yield "hazard_curves", pd.DataFrame([soil_site | row for row in transfer.curves])
    yield "hazard_spectra", pd.DataFrame([soil_site | row for row in transfer.spectra])
    yield findings("left_out", transfer.lost, transfer.lost.values())
    yield findings("left_out", inputs.left_out.subject, inputs.left_out.reason)
    summary = f"{count(len(transfer.curves), 'curve')} transferred from {reference_id} to {soil_id}."
    if transfer.lost:
        summary += f" Left out: {some(transfer.lost, 3)}; see data_quality."
    return summary
