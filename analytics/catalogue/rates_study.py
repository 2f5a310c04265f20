"""The rates study: a Gutenberg-Richter law for each source zone. Its name then serves as `sources`."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.catalogue import rates_doubts, weichert
from quakehouse.analytics.catalogue.events import EVENT_COLUMNS, IN_TIME_ORDER, years_of
from quakehouse.analytics.catalogue.kinds import DECLUSTERING, LOADED_SOURCES, RatesParameters
from quakehouse.analytics.catalogue.rounding import threshold_of
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.database.tables import frame
from quakehouse.schema.errors import ParameterError, StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

_ZONE_COLUMNS = """source_id, source_name, tectonic_region, geometry, max_magnitude, depths_km, depth_weights,
    p_normal, p_reverse, p_strike_slip, source_type, scaling_law, aspect_ratio, upper_depth_km, lower_depth_km, planes"""
_BIN = 0.1
_ROUNDING = 1e-6
_MARGIN = 0.3  # above the largest event, for a zone that states no maximum
_WIDEST_EMPTY_START = 1.5 * _BIN  # between `min_magnitude` and the catalogue's smallest event
_EVENTS_IN_EMPTY_ZONE = 0.5


@dataclass(frozen=True, kw_only=True)
class RatesInputs(Inputs):
    sources: pd.DataFrame
    events: pd.DataFrame  # in order of time, with their roles
    completeness: pd.DataFrame
    declustered_to_km: float | None


def read(reader: Reader, parameters: RatesParameters) -> RatesInputs:
    zones = reader.stored(LOADED_SOURCES, parameters.sources)
    catalogue = reader.study(DECLUSTERING, parameters.catalogue)
    declustered_from = catalogue.parameters.min_magnitude
    if declustered_from is not None and declustered_from > parameters.min_magnitude:
        raise ParameterError(
            f'Study "{catalogue.name}" holds magnitudes from {declustered_from:g} only. Raise `min_magnitude` to that.'
        )
    completeness = "select source_id, magnitude, since_year from store.completeness order by all"
    if len(zones.rows("logic_branches", "branch") if isinstance(zones, LoadedSet) else ()):
        raise ParameterError(f'"{zones.name}" has a logic tree. Load the outlines alone.', parameter="sources")
    return RatesInputs(
        sources=zones.rows("sources", _ZONE_COLUMNS, order="source_id"),
        events=catalogue.rows("declustered_events", f"{EVENT_COLUMNS}, role", IN_TIME_ORDER),
        completeness=frame(reader.tables("completeness"), completeness),
        declustered_to_km=catalogue.parameters.max_depth,
    )


def had_wrong_threshold(inputs: RatesInputs, parameters: RatesParameters) -> bool:
    """Version 1 went half a step below `min_magnitude`, and only if every single magnitude was in tenths."""
    threshold = threshold_of(inputs.events.magnitude, parameters.min_magnitude)
    in_version_1 = parameters.min_magnitude
    if threshold.is_all_in_tenths:
        in_version_1 -= _BIN / 2
    return not np.isclose(threshold.magnitude, in_version_1)


def _require_fit_possible(inputs: RatesInputs, parameters: RatesParameters) -> None:
    sources = inputs.sources
    points = sources.source_id[shapely.area(shapely.from_wkt(sources.geometry)) == 0]
    if len(points):
        raise StudyError(
            f"Source {some(points)} is a point or a fault, which holds no events. Fit rates to areas only.",
            parameter="sources",
        )
    smallest = inputs.events.magnitude.min()
    if smallest > parameters.min_magnitude + _WIDEST_EMPTY_START:
        raise StudyError(
            f'"{parameters.catalogue}" has no event below magnitude {smallest:g}. Raise `min_magnitude` to that.'
        )


class _Binning:
    """Counts a zone's events in magnitude bins, each over the years for which the catalogue is complete."""

    def __init__(self, inputs: RatesInputs, lowest_edge: float) -> None:
        self._completeness = inputs.completeness
        self._lowest_edge = lowest_edge
        years = years_of(inputs.events)
        self._first_year, self.last_year = years.min(), years.max()

    def counts(self, source_id: str, events: pd.DataFrame, max_magnitude: float) -> weichert.Counts:
        n_bins = max(int(np.ceil((max_magnitude - self._lowest_edge) / _BIN + _ROUNDING)), 1)
        centres = self._lowest_edge + _BIN * np.arange(n_bins) + _BIN / 2
        since = self._complete_since(source_id, centres)
        if since[0] >= self.last_year:
            raise StudyError(
                "store.completeness gives no complete years for the smallest magnitude. "
                "Add a row to it, or raise `min_magnitude`."
            )
        steps = (events.magnitude.to_numpy() - self._lowest_edge) / _BIN
        bins = np.floor(steps + _ROUNDING).astype(int).clip(max=n_bins - 1)
        is_counted = years_of(events) >= since[bins]
        return weichert.Counts(
            magnitudes=centres,
            n_events=np.bincount(bins[is_counted], minlength=n_bins).astype(float),
            years=self.last_year - since,
        )

    def _complete_since(self, source_id: str, magnitudes: Floats) -> Floats:
        """The first complete year at each magnitude, or infinity. None lies before the catalogue's first event."""
        rules = self._completeness[self._completeness.source_id == source_id]
        if rules.empty:
            rules = self._completeness[self._completeness.source_id.isna()]
        applies = rules.magnitude.to_numpy() <= magnitudes[:, None] + _ROUNDING
        since = np.where(applies, rules.since_year.to_numpy(), np.inf).min(axis=1, initial=np.inf)
        return since.clip(min=self._first_year)


@dataclass(frozen=True, kw_only=True)
class _Maximum:
    magnitude: float
    doubt: str | None = None


def _maximum(stated: float, events: pd.DataFrame, min_magnitude: float) -> _Maximum:
    """A zone's largest magnitude: the stated one, unless that is missing or its events exceed it."""
    needed = np.fmax(events.magnitude.max(), min_magnitude + _BIN)
    if stated >= needed:
        return _Maximum(magnitude=stated)
    if np.isnan(stated):
        used, was = needed + _MARGIN, "is not given"
    else:
        used, was = needed, f"is {stated:g}"
    doubt = f"max_magnitude {was} and the zone's events call for {used:g}, which is used"
    return _Maximum(magnitude=used, doubt=doubt)


@dataclass(frozen=True, kw_only=True)
class _ZoneFit:
    n_events: float
    b_value: float
    b_std_error: float
    is_b_borrowed: bool
    annual_rate: float  # of all its magnitudes together
    annual_rate_std_error: float


def _fit_zone(zone: weichert.Counts, regional_b: weichert.BValue, min_events: int) -> _ZoneFit:
    n_events = zone.n_events.sum()
    own_b = weichert.fit_b([zone]) if n_events >= min_events else None
    b = own_b or regional_b
    years = weichert.effective_years(zone, b.value)
    n_assumed = max(n_events, _EVENTS_IN_EMPTY_ZONE)
    return _ZoneFit(
        n_events=n_events,
        b_value=b.value,
        b_std_error=b.std_error,
        is_b_borrowed=own_b is None,
        annual_rate=n_assumed / years,
        annual_rate_std_error=np.sqrt(n_assumed) / years,
    )


def _regional_b(zones: list[weichert.Counts], min_events: int) -> weichert.BValue:
    b = weichert.fit_b(zones)
    n_events = int(sum(zone.n_events.sum() for zone in zones))
    if b is None or n_events < min_events:
        raise StudyError(
            f"The zones hold {count(n_events, 'mainshock')} in the complete years, which gives no b. "
            "Check the catalogue and store.completeness.",
            parameter="catalogue",
        )
    return b


def _with_rates(sources: pd.DataFrame, fits: pd.DataFrame, lowest_edge: float) -> pd.DataFrame:
    """The sources with the a and b that give their fitted rates between the two magnitudes."""
    b = fits.b_value
    rate_if_a_is_zero = 10 ** (-b * lowest_edge) - 10 ** (-b * sources.max_magnitude)
    return sources.assign(a_value=np.log10(fits.annual_rate / rate_if_a_is_zero), b_value=b, min_magnitude=lowest_edge)


def _summary(fits: pd.DataFrame, b: weichert.BValue, mainshocks: pd.DataFrame, parameters: RatesParameters) -> str:
    n_too_deep = (mainshocks.depth_km > parameters.max_depth).sum()
    summary = (
        f"{count(int(fits.n_events.sum()), 'mainshock')} in {count(len(fits), 'zone')}. "
        f"The regional b is {b.value:.2f} ± {b.std_error:.2f}, and {fits.is_b_borrowed.sum()} zones borrow it. "
        f"The catalogue has {count(len(mainshocks), 'mainshock')} from magnitude {parameters.min_magnitude:g}; "
        f"{n_too_deep:,} are deeper than `max_depth`, and the others that are not counted lie outside the zones "
        "or the complete years."
    )
    empty_zones = fits.source_id[fits.n_events == 0]
    if len(empty_zones):
        summary += f" No event is counted in {some(empty_zones)}."
    return summary


def compute(inputs: RatesInputs, parameters: RatesParameters) -> Results:
    _require_fit_possible(inputs, parameters)
    sources, events = inputs.sources, inputs.events
    threshold = threshold_of(events.magnitude, parameters.min_magnitude)
    mainshocks = events[(events.role == "mainshock") & (events.magnitude >= threshold.magnitude - 1e-9)]
    shallow = mainshocks[~(mainshocks.depth_km > parameters.max_depth)]  # which keeps an unknown depth

    binning = _Binning(inputs, threshold.magnitude)
    zones, max_magnitudes = [], []
    for source in sources.itertuples():
        outline = shapely.from_wkt(source.geometry)
        longitudes = shallow.longitude % 360 if outline.bounds[2] > 180 else shallow.longitude  # across the date line
        inside = shallow[shapely.contains_xy(outline, longitudes, shallow.latitude)]
        maximum = _maximum(source.max_magnitude, inside, parameters.min_magnitude)
        if maximum.doubt:
            yield findings("doubtful", [source.source_id], maximum.doubt)
        max_magnitudes.append(maximum.magnitude)
        zones.append(binning.counts(source.source_id, inside, maximum.magnitude))

    regional_b = _regional_b(zones, parameters.min_events)
    fits = pd.DataFrame([asdict(_fit_zone(zone, regional_b, parameters.min_events)) for zone in zones])
    fits["source_id"] = sources.source_id
    empty_zones = fits.source_id[fits.n_events == 0]
    yield findings("doubtful", empty_zones, "the zone holds no counted event; half of one is assumed")

    wholly_complete_since = binning.last_year - min(zone.years[0] for zone in zones)
    yield warnings(
        threshold.doubts
        | rates_doubts.of_coverage(sources, events)
        | rates_doubts.of_b(regional_b.value)
        | rates_doubts.of_depth(parameters.catalogue, inputs.declustered_to_km, parameters.max_depth)
        | rates_doubts.of_first_bin(zones, regional_b.value)
        | rates_doubts.of_gaps(np.append(years_of(mainshocks), binning.last_year), wholly_complete_since)
    )
    yield "sources", _with_rates(sources.assign(max_magnitude=max_magnitudes), fits, threshold.magnitude)
    yield "source_fits", fits.drop(columns="b_value")
    return _summary(fits, regional_b, mainshocks, parameters)
