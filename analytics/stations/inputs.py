"""What the station study reads: the stations' proxies, and their records beside a model."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.lookup import closest_model, find_model
from quakehouse.analytics.ground_motion.observations import Observations, observe
from quakehouse.analytics.records.reading import read_records, read_spectra, usable
from quakehouse.analytics.stations.kinds import StationParameters
from quakehouse.analytics.stations.partition import LastFit
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import Study
from quakehouse.analytics.studies.results import Inputs
from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.units import Floats

_DOMAINS = ("sa", "fas")
_STATIONS = """
    select station_id, network, station, latitude, longitude, is_synthetic, housing, geo_ec8, geo_map_scale,
           slope_deg, vs30_m_s, vs30_method, hv_type, hv_shape, kappa0_s, cluster, within_band
    from store.stations where ? or network is distinct from 'PEER' order by station_id"""


@dataclass(frozen=True, kw_only=True)
class StationInputs(Inputs):
    stations: pd.DataFrame
    observed: dict[str, Observations]  # by domain
    hv_ratios: dict[str, Floats]  # of the same records and ordinates
    left_out: pd.DataFrame  # used in neither domain
    last_fits: dict[str, LastFit] = field(compare=False)  # only a place to start from, so no part of the fingerprint


def _hv_ratios(con: Connection, observed: Observations, fraction: float) -> Floats:
    """The vector sum of the horizontals over the vertical, where the filters have left all three intact."""
    records, domain, ordinates = observed.records, observed.model.domain, observed.ordinates
    vertical = read_spectra(con, records, domain, "vertical", ordinates)
    if np.isnan(vertical).all():
        return vertical
    h1, h2 = (read_spectra(con, records, domain, name, ordinates) for name in ("h1", "h2"))
    is_intact = usable(records, domain, ordinates, fraction, "vertical_highpass_hz") & ~np.isnan(observed.values)
    return np.where(is_intact, np.sqrt(h1**2 + h2**2) / vertical, np.nan)


def _last_fit(last: Study, domain: str) -> LastFit | None:
    def rows(table: str, columns: str, condition: str) -> pd.DataFrame:
        query = (
            f"select ordinate, {columns} from store.{table} where study = ? and domain = ? and {condition} is not null"
        )
        return frame(last.con, query, last.name, domain)

    components = rows("variance_components", "tau, phi_s2s, phi_0, exact_n_records, n_changed", "exact_n_records")
    if components.empty:
        return None
    return LastFit(
        components=components.set_index("ordinate"),
        events=rows("event_terms", "event_id as name, n_records, variance_excess", "variance_excess"),
        stations=rows("site_terms", "station_id as name, n_records, variance_excess", "variance_excess"),
    )


def _used_in_no_domain(observed: list[Observations]) -> pd.DataFrame:
    left_out = observed[0].left_out
    for other in observed[1:]:
        left_out = left_out[~left_out.subject.isin(other.records.record_id)]
    return left_out


def read(reader: Reader, parameters: StationParameters) -> StationInputs:
    con = reader.archive()
    if parameters.domain != "auto":
        find_model(reader, parameters.model, parameters.domain)  # refuses a model that lacks the domain
    models = [closest_model(reader, parameters.model, domain) for domain in _DOMAINS]
    by_domain = {model.domain: model for model in models}
    records = read_records(con)
    observed = {domain: observe(con, model, parameters, records=records) for domain, model in by_domain.items()}
    has_real = any((~found.records.is_synthetic).any() for found in observed.values())
    used = {
        domain: found
        for domain, found in observed.items()
        if len(found.records) and not (has_real and found.records.is_synthetic.all())
    }
    last = reader.last_run()
    return StationInputs(
        stations=frame(con, _STATIONS, parameters.include_peer),
        observed=used,
        hv_ratios={domain: _hv_ratios(con, found, parameters.usable_fraction) for domain, found in used.items()},
        left_out=_used_in_no_domain(list(observed.values())),
        last_fits={domain: fit for domain in used if last and (fit := _last_fit(last, domain))},
        uses_synthetic_records=any(found.records.is_synthetic.any() for found in used.values()),
    )
