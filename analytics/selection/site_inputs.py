"""What a site's suite is chosen from: its targets, and the candidates' spectra at every period that can be checked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.lookup import Hazard
from quakehouse.analytics.records.pool import Pool, kept_rows, read_pool
from quakehouse.analytics.records.reading import read_spectra
from quakehouse.analytics.selection.periods import checked_periods, fine_periods, waveform_details
from quakehouse.analytics.selection.site_kinds import SiteSuiteParameters
from quakehouse.analytics.studies.results import Inputs
from quakehouse.schema.database.tables import Connection, column, frame
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.units import Bools, Floats, distance_km

_MOST_WAVEFORMS = 150  # whose spectra are computed on a fine grid: those nearest to the target's shape
_NEAR_KM = 15.0
_HORIZONTALS = ("h1", "h2")


@dataclass(frozen=True, kw_only=True)
class Demand:
    """A spectrum that the suite's mean must match."""

    label: str
    spectrum_g: Callable[[Floats], Floats]  # at 5% damping
    range_s: tuple[float, ...]
    corners_s: Iterable[float] = ()
    combination: str = "single"  # of the components: single, srss, mean_h1_h2 or vertical
    demands_pga: bool = False  # the mean PGA must reach the spectrum's, with no tolerance
    shown_g: Callable[[Floats], Floats] | None = None  # at another damping


@dataclass(frozen=True, kw_only=True)
class Match:
    """A demand beside the candidates."""

    label: str
    periods_s: Floats
    is_in_range: Bools
    is_fine: Bools  # a period that only waveforms have
    target_g: Floats
    options: dict[str, Floats]  # by component, candidates x periods in g. A row is NaN where a record lacks it


@dataclass(frozen=True, kw_only=True)
class SiteInputs(Inputs):
    pool: Pool
    matches: list[Match]
    has_details: Bools  # for each record, whether its spectrum is from its waveform between the stored periods
    kept: list[int]  # rows of the pool
    soil: str | None = None
    scenario: tuple[float, ...] | None = None  # magnitude and distance in km
    usual_magnitudes: tuple[float, float] = (0, np.inf)  # which are preferred where there is no scenario
    return_period_yr: float | None = None
    basis: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)


def mean_scenario(hazard: Hazard, longitude: float, latitude: float, years: float) -> tuple[float, float] | None:
    """The mean magnitude and distance at the nearest site and return period, over its disaggregated periods."""
    places = frame(
        hazard.con,
        "select distinct site, longitude, latitude from store.current_disaggregations where study = ? order by 1",
        hazard.name_in_views,
    )
    apart_km = distance_km(longitude, latitude, places.longitude, places.latitude)
    if not (apart_km <= _NEAR_KM).any():
        return None
    query = """select weighted_avg(magnitude, share), weighted_avg(distance_km, share) from disaggregation
               where study = ? and site = ? group by return_period_yr order by abs(ln(return_period_yr / ?)) limit 1"""
    ((magnitude, km),) = hazard.con.execute(
        query, [hazard.name_in_views, places.site[np.nanargmin(apart_km)], years]
    ).fetchall()
    return round(magnitude, 2), round(km, 1)


def _refuse_uncovered(con: Connection, range_s: tuple[float, ...]) -> None:
    stored_s = checked_periods(con, 0, np.inf)[1:-1]
    if len(stored_s) and (range_s[1] > stored_s[-1] or 0 < range_s[0] < stored_s[0]):
        raise ParameterError(
            f"The records have spectra from {stored_s[0]:g} to {stored_s[-1]:g} s. Keep `period_range` within that."
        )


def _options(
    pool: Pool, spectra: Callable[[str], Floats], combination: str, parameters: SiteSuiteParameters
) -> dict[str, Floats]:
    if combination == "vertical":
        return {"vertical": spectra("vertical")}
    if combination != "single":
        h1, h2 = map(spectra, _HORIZONTALS)
        return {combination: np.hypot(h1, h2) if combination == "srss" else (h1 + h2) / 2}
    options = {} if parameters.component else {name: spectra(name) for name in _HORIZONTALS}
    has_own = np.any(
        [~np.isnan(values).any(axis=1) for values in options.values()] or [np.zeros(len(pool.records), bool)], axis=0
    )
    for name in pool.records.component[~has_own].unique():
        is_its = (pool.records.component == name).to_numpy() & ~has_own
        values = np.sqrt(spectra("h1") * spectra("h2")) if name == "geometric_mean" else spectra(name)
        options[name] = np.where(is_its[:, None], values, options.get(name, np.nan))
    return options


def _match(
    con: Connection, pool: Pool, has_details: Bools, demand: Demand, stored_s: Floats, parameters: SiteSuiteParameters
) -> Match:
    fine_s = fine_periods(demand.range_s[0], demand.range_s[1]) if has_details.any() else np.empty(0)
    periods_s = np.unique([*stored_s, *fine_s, *[0.0] * demand.demands_pga])
    details = waveform_details(con, list(pool.records.record_id[has_details]), periods_s)
    target_g = (demand.shown_g or demand.spectrum_g)(periods_s)
    to_damping = target_g / demand.spectrum_g(periods_s)

    def spectra(component: str) -> Floats:
        values = read_spectra(con, pool.records, "sa", component, periods_s) * to_damping
        for row in np.flatnonzero(has_details):
            values[row] *= details.get((pool.records.record_id[row], component), 1)
        return values

    return Match(
        label=demand.label,
        periods_s=periods_s,
        is_in_range=periods_s >= stored_s[0],
        is_fine=~np.isin(periods_s, [0, *stored_s]),
        target_g=target_g,
        options=_options(pool, spectra, demand.combination, parameters),
    )


def read_site_inputs(con: Connection, parameters: SiteSuiteParameters, demands: list[Demand]) -> SiteInputs:
    """The first demand is for the horizontals."""
    first = demands[0]
    _refuse_uncovered(con, first.range_s)
    stored_s = [checked_periods(con, demand.range_s[0], demand.range_s[1], demand.corners_s) for demand in demands]
    pool = read_pool(con, parameters, "larger", stored_s[0])

    # A waveform gives the spectrum between the stored periods too, but that takes time.
    sampled = pool.records.record_id.isin(column(con, "select record_id from store.sampled_records")).to_numpy()
    misfits = np.log(pool.spectra / first.spectrum_g(stored_s[0])).std(axis=1)
    misfits[kept_rows(con, pool, parameters.keep)] = 0
    ranks = pd.Series(misfits).where(sampled).rank(method="first").to_numpy()
    pool = pool.without(ranks > _MOST_WAVEFORMS, f"{_MOST_WAVEFORMS} other waveforms are nearer to the target's shape")
    has_details = sampled[~(ranks > _MOST_WAVEFORMS)]

    matches = [
        _match(con, pool, has_details, demand, own_s, parameters)
        for demand, own_s in zip(demands, stored_s, strict=True)
    ]

    is_whole = np.ones(len(pool.records), bool)
    for match in matches:
        is_whole &= (
            np.any([(values > 0).all(axis=1) for values in match.options.values()], axis=0) if match.options else False
        )
    needed = "the vertical or a horizontal" if len(demands) > 1 else "a horizontal"
    pool = pool.without(~is_whole, f"it lacks the spectrum of {needed} component, as in a flatfile of RotD50 alone")
    return SiteInputs(
        pool=pool,
        matches=[
            replace(one, options={name: values[is_whole] for name, values in one.options.items()}) for one in matches
        ],
        has_details=has_details[is_whole],
        kept=kept_rows(con, pool, parameters.keep),
        scenario=parameters.scenario,
        uses_synthetic_records=pool.is_synthetic,
    )
