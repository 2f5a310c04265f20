"""What the zones study reads: the spectra and disaggregations of the sites in an area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import Disaggregations, computed_with, hazard_rows, in_box, read_disaggregations
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs
from quakehouse.analytics.zones.kinds import AREA, ZoneParameters
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.messages import some

PLACE = ["site", "longitude", "latitude"]


@dataclass(frozen=True, kw_only=True)
class ZoneInputs(Inputs):
    sites: pd.DataFrame  # the columns of PLACE
    lost_periods: list[float]  # that the hazard was computed for, but that have no value at any of these sites
    spectra: pd.DataFrame  # in g: a row for each site, a column for each period
    disaggregations: Disaggregations


def has_rupture_distances(inputs: ZoneInputs, _: ZoneParameters) -> bool:
    return inputs.disaggregations.has_rupture_distances


def _area(reader: Reader, polygon: str) -> shapely.Geometry:
    """The area that `polygon` spells out or names."""
    if not AREA.is_literal(polygon):
        loaded = reader.stored(AREA, polygon).rows("sources", "geometry")
        return shapely.union_all(shapely.from_wkt(loaded.geometry))
    area = shapely.from_wkt(polygon, on_invalid="ignore")
    if area is None or not area.is_valid or not area.area:
        raise ParameterError(
            "`polygon` is not a closed polygon that keeps clear of itself. Give POLYGON ((lon lat, ...))."
        )
    return area


def _in_area(ordinates: pd.DataFrame, area: shapely.Geometry) -> pd.DataFrame:
    is_inside = shapely.intersects_xy(area, ordinates.longitude, ordinates.latitude)
    if not is_inside.any():
        raise ParameterError(
            f"`polygon` removed all {ordinates.site.nunique():,} sites. Give it in longitude and latitude."
        )
    return ordinates[is_inside]


def _in_period_range(ordinates: pd.DataFrame, period_range: tuple[float, ...]) -> pd.DataFrame:
    is_in_range = ordinates.period_s.between(*period_range)
    if not is_in_range.any():
        periods = np.unique(ordinates.period_s).tolist()
        raise ParameterError(f"`period_range` holds none of the hazard's periods, which are {some(periods, 12)} s.")
    return ordinates[is_in_range]


def _lost_periods(reader: Reader, parameters: ZoneParameters, found_periods: pd.Index) -> list[float]:
    computed = computed_with(reader, parameters.hazard)
    if computed is None:
        return []
    first, last = parameters.period_range
    return [float(period) for period in computed.periods if first <= period <= last and period not in found_periods]


def read(reader: Reader, parameters: ZoneParameters) -> ZoneInputs:
    hazard = reader.stored(ANY_HAZARD, parameters.hazard)
    ordinates = hazard_rows(
        hazard,
        "uniform_hazard_spectra",
        "site, longitude, latitude, period_s, sa_g",
        im="sa",
        return_period_yr=parameters.return_period,
    )
    ordinates = _in_period_range(ordinates, parameters.period_range)
    ordinates = in_box(ordinates, parameters.box)
    if parameters.polygon:
        ordinates = _in_area(ordinates, _area(reader, parameters.polygon))

    sites = ordinates[PLACE].drop_duplicates("site").sort_values(["longitude", "latitude", "site"], ignore_index=True)
    spectra = ordinates.pivot(index="site", columns="period_s", values="sa_g")
    return ZoneInputs(
        sites=sites,
        lost_periods=_lost_periods(reader, parameters, spectra.columns),
        spectra=spectra.loc[sites.site].reset_index(drop=True),
        disaggregations=read_disaggregations(hazard, "sa", [parameters.return_period], list(sites.site)),
    )
