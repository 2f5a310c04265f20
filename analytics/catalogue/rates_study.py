"""The rates study: a Gutenberg-Richter law for each source zone. Its name then serves as `sources`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.catalogue import weichert
from quakehouse.analytics.catalogue.events import EVENT_COLUMNS, IN_TIME_ORDER, years_of
from quakehouse.analytics.catalogue.kinds import DECLUSTERING, LOADED_SOURCES, RatesParameters
from quakehouse.analytics.catalogue.rounding import threshold_of
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some

_ZONE_COLUMNS = """source_id, source_name, tectonic_region, geometry, max_magnitude, depths_km, depth_weights,
    p_normal, p_reverse, p_strike_slip"""
_BIN = 0.1
_USUAL_B = (0.6, 1.5)
_MARGIN = 0.3  # above the largest event, for a zone that states no maximum


@dataclass(frozen=True, kw_only=True)
class RatesInputs(Inputs):
    sources: pd.DataFrame
    events: pd.DataFrame
    completeness: pd.DataFrame
    declustered_to_km: float | None


def read(reader: Reader, parameters: RatesParameters) -> RatesInputs:
    zones = reader.stored(LOADED_SOURCES, parameters.sources)
    catalogue = reader.study(DECLUSTERING, parameters.catalogue)
    cut = catalogue.parameters.min_magnitude
    if cut is not None and cut > parameters.min_magnitude:
        raise StudyError(f'Study "{catalogue.name}" holds magnitudes from {cut:g} only. Raise `min_magnitude` to that.')
    completeness = "select source_id, magnitude, since_year from store.completeness order by all"
    return RatesInputs(
        sources=zones.rows("sources", _ZONE_COLUMNS, order="source_id"),
        events=catalogue.rows("declustered_events", f"{EVENT_COLUMNS}, role", IN_TIME_ORDER),
        completeness=frame(reader.tables("completeness"), completeness),
        declustered_to_km=catalogue.parameters.max_depth,
    )


def had_wrong_threshold(inputs: RatesInputs, parameters: RatesParameters) -> bool:
    """Version 1 went half a step below `min_magnitude`, and only if every single magnitude was in tenths."""
    threshold = threshold_of(inputs.events.magnitude, parameters.min_magnitude)
    return not np.isclose(threshold.magnitude, parameters.min_magnitude - _BIN / 2 * threshold.is_all_in_tenths)


def _counts(
    events: pd.DataFrame, complete: pd.DataFrame, low: float, high: float, span: tuple[float, float]
) -> weichert.Counts:
    """Bins from `low` to `high`. No bin counts as observed outside the catalogue's own span of years."""
    edges = low + _BIN * np.arange(max(np.ceil((high - low) / _BIN + 1e-6), 1))
    applies = complete.magnitude.to_numpy() <= edges[:, None] + _BIN / 2 + 1e-6
    since = np.where(applies, complete.since_year.to_numpy(), np.inf).min(axis=1, initial=np.inf).clip(min=span[0])
    if since[0] >= span[1]:
        raise StudyError(
            "store.completeness gives no complete years for the smallest magnitude. Add a row to it, or raise `min_magnitude`."
        )
    bins = np.floor((events.magnitude.to_numpy() - low) / _BIN + 1e-6).astype(int).clip(max=len(edges) - 1)
    counted = bins[years_of(events) >= since[bins]]
    return weichert.Counts(edges + _BIN / 2, np.bincount(counted, minlength=len(edges)).astype(float), span[1] - since)


def compute(inputs: RatesInputs, parameters: RatesParameters) -> Results:
    sources, table, years = inputs.sources.copy(), inputs.completeness, years_of(inputs.events)
    shapes = shapely.from_wkt(sources.geometry)
    if len(points := sources.source_id[shapely.area(shapes) == 0]):
        raise StudyError(f"Source {some(points)} is a point, which holds no events. Fit rates to areas only.")
    threshold = threshold_of(inputs.events.magnitude, parameters.min_magnitude)
    low = threshold.magnitude
    if (floor := inputs.events.magnitude.min()) > parameters.min_magnitude + 1.5 * _BIN:
        raise StudyError(
            f'"{parameters.catalogue}" has no event below magnitude {floor:g}. Raise `min_magnitude` to that.'
        )
    events = inputs.events[inputs.events.role == "mainshock"]
    events = events[events.magnitude >= low - 1e-9]
    is_too_deep = events.depth_km > parameters.max_depth
    n_large_enough, events = len(events), events[~is_too_deep]
    zones = []
    for i, (name, shape) in enumerate(zip(sources.source_id, shapes, strict=True)):
        inside = events[shapely.contains_xy(shape, events.longitude, events.latitude)]
        largest, stated = np.fmax(inside.magnitude.max(), parameters.min_magnitude + _BIN), sources.max_magnitude[i]
        if not largest <= stated:
            sources.loc[i, "max_magnitude"] = high = largest + _MARGIN * np.isnan(stated)
            was = "is not given" if np.isnan(stated) else f"is {stated:g}"
            yield findings(
                "doubtful", [name], f"max_magnitude {was} and the zone's events call for {high:g}, which is used"
            )
        own = table[table.source_id == name]
        zones.append(
            _counts(
                inside,
                own if len(own) else table[table.source_id.isna()],
                low,
                sources.max_magnitude[i],
                (years.min(), years.max()),
            )
        )
    regional = weichert.fit_b(zones)
    total = int(sum(zone.n_events.sum() for zone in zones))
    if regional is None or total < parameters.min_events:
        raise StudyError(
            f"The zones hold {count(total, 'mainshock')} in the complete years, which gives no b. Check the catalogue and store.completeness."
        )
    fits = []
    for zone in zones:
        n = zone.n_events.sum()
        own_b = weichert.fit_b([zone]) if n >= parameters.min_events else None
        b, error = own_b or regional
        exposure = weichert.effective_years(zone, b)
        fits.append((n, b, error, own_b is None, max(n, 0.5) / exposure, np.sqrt(max(n, 0.5)) / exposure))
    fitted = pd.DataFrame(
        fits, columns=["n_events", "b_value", "b_std_error", "is_b_borrowed", "annual_rate", "annual_rate_std_error"]
    )
    empty = sources.source_id[fitted.n_events == 0]
    yield findings("doubtful", empty, "the zone holds no counted event; half of one is assumed")
    doubts, covered = (
        dict(threshold.doubts),
        shapely.multipoints(inputs.events[["longitude", "latitude"]].to_numpy()).convex_hull,
    )
    if len(
        outside := sources.source_id[shapely.area(shapely.intersection(shapes, covered)) < 0.5 * shapely.area(shapes)]
    ):
        doubts["coverage"] = (
            f"the catalogue's events cover less than half of the zones {some(outside)}. Their rates may be far too low"
        )
    if not _USUAL_B[0] <= regional[0] <= _USUAL_B[1]:
        doubts["b"] = (
            f"a regional b of {regional[0]:.2f} is unusual. Check `min_magnitude` and store.completeness against the catalogue"
        )
    if inputs.declustered_to_km is not None and inputs.declustered_to_km < parameters.max_depth:
        doubts["depth"] = (
            f'"{parameters.catalogue}" holds events down to {inputs.declustered_to_km:g} km only, so deeper ones are not counted'
        )
    yield warnings(doubts)
    b, high = fitted.pop("b_value"), sources.max_magnitude
    a = np.log10(fitted.annual_rate / (10 ** (-b * low) - 10 ** (-b * high)))
    yield "sources", sources.assign(a_value=a, b_value=b, min_magnitude=low)
    yield "source_fits", fitted.assign(source_id=sources.source_id)
    return (
        f"{count(total, 'mainshock')} in {count(len(zones), 'zone')}. The regional b is {regional[0]:.2f} ± {regional[1]:.2f}, "
        f"and {fitted.is_b_borrowed.sum()} zones borrow it. The catalogue has {count(n_large_enough, 'mainshock')} from magnitude {parameters.min_magnitude:g}; "
        f"{is_too_deep.sum():,} are deeper than `max_depth`, and the others that are not counted lie outside the zones or the complete years."
        + (f" No event is counted in {some(empty)}." if len(empty) else "")
    )
