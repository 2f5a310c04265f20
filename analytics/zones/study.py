"""The zoning study: reads spectra and disaggregations, and writes zones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.hazard.kinds import ANY_HAZARD
from quakehouse.analytics.hazard.lookup import Disaggregations, computed_with, hazard_rows, in_box, read_disaggregations
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.analytics.zones.kinds import AREA, ZoneParameters
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some

_PLACE = ["site", "longitude", "latitude"]


@dataclass(frozen=True, kw_only=True)
class ZoneInputs(Inputs):
    sites: pd.DataFrame
    lost_periods: list[float]
    spectra: pd.DataFrame  # a row per site, a column per period
    disaggregations: Disaggregations


def _area(reader: Reader, text: str) -> shapely.Geometry:
    if not AREA.is_literal(text):
        return shapely.union_all(shapely.from_wkt(reader.stored(AREA, text).rows("sources", "geometry").geometry))
    area = shapely.from_wkt(text, on_invalid="ignore")
    if area is None or not area.is_valid or not area.area:
        raise StudyError("`polygon` is not a closed polygon that keeps clear of itself. Give POLYGON ((lon lat, ...)).")
    return area


def read(reader: Reader, parameters: ZoneParameters) -> ZoneInputs:
    hazard = reader.stored(ANY_HAZARD, parameters.hazard)
    wanted = {"im": "sa", "return_period_yr": parameters.return_period}
    rows = hazard_rows(hazard, "uniform_hazard_spectra", f"{', '.join(_PLACE)}, period_s, sa_g", **wanted)
    if not (in_range := rows.period_s.between(*parameters.period_range)).any():
        raise StudyError(
            f"`period_range` holds none of the hazard's periods, which are {some(np.unique(rows.period_s).tolist(), 12)} s."
        )
    rows = in_box(rows[in_range], parameters.box)
    if parameters.polygon:
        inside = shapely.intersects_xy(_area(reader, parameters.polygon), rows.longitude, rows.latitude)
        if not inside.any():
            raise StudyError(f"`polygon` removed all {rows.site.nunique():,} sites. Give it in longitude and latitude.")
        rows = rows[inside]
    sites = rows[_PLACE].drop_duplicates("site").sort_values(["longitude", "latitude", "site"], ignore_index=True)
    spectra = rows.pivot(index="site", columns="period_s", values="sa_g").loc[sites.site].reset_index(drop=True)
    computed = computed_with(reader, parameters.hazard)
    asked = pd.Series(computed.periods if computed else (), dtype=float)
    return ZoneInputs(
        lost_periods=list(asked[asked.between(*parameters.period_range) & ~asked.isin(spectra.columns)]),
        sites=sites,
        spectra=spectra,
        disaggregations=read_disaggregations(hazard, "sa", [parameters.return_period], list(sites.site)),
    )


def _stacked(found: Disaggregations, members: pd.DataFrame) -> pd.DataFrame:
    """Eq. 3: the sum of the sites' shares in each bin, over the sum in all bins."""
    parts = []
    for (zone, period), rows in found.rows.merge(members[["site", "zone"]]).groupby(["zone", "period_s"]):
        parts.append(found.stack(rows).assign(zone=zone, period_s=period, n_sites=len(rows)))
    return pd.concat(parts) if parts else pd.DataFrame()


def compute(inputs: ZoneInputs, parameters: ZoneParameters) -> Results:
    from quakehouse.analytics.zones import clustering, outlines

    is_whole = inputs.spectra.notna().all(axis=1)
    yield findings("left_out", inputs.sites.site[~is_whole], "its spectrum lacks a period of the range")
    sites, spectra, periods = (
        inputs.sites[is_whole],
        inputs.spectra[is_whole].to_numpy(),
        inputs.spectra.columns.to_numpy(dtype=float),
    )
    distinct = len(np.unique(spectra, axis=0))
    if distinct < (parameters.k or 1):
        raise StudyError(
            f"`k` is {parameters.k or 1}, but only {distinct:,} distinct spectra remain: the area holds {count(len(is_whole), 'site')}, "
            f"of which {(~is_whole).sum():,} lack a period of the range. Lower `k`, or widen the area."
        )
    ks = sorted({*range(1, min(parameters.max_k, distinct) + 1), parameters.k or 1})
    zonings = {k: clustering.zone_numbers(spectra, k) for k in ks}
    criteria = clustering.criteria(spectra, zonings, parameters.references, parameters.seed)
    chosen = clustering.choices(criteria)
    k = parameters.k or sorted(chosen.values())[1]
    criteria["chosen_by"] = [", ".join(name for name, choice in chosen.items() if choice == n) or None for n in ks]
    yield "zone_criteria", criteria.assign(is_used=criteria.index == k).reset_index()

    zones = zonings[k][0]
    groups = pd.DataFrame(spectra, columns=periods).groupby(zones)
    curves = {"centroid_g": groups.mean(), "lowest_g": groups.min(), "highest_g": groups.max()}
    yield (
        "zone_spectra",
        pd.DataFrame({name: table.stack() for name, table in curves.items()})
        .rename_axis(["zone", "period_s"])
        .reset_index(),
    )
    scores, loadings, shares = clustering.principal_components(spectra)
    yield (
        "zone_components",
        pd.DataFrame(
            [(i + 1, shares[i], periods[j], loading) for (i, j), loading in np.ndenumerate(loadings)],
            columns=["component", "variance_share", "period_s", "loading"],
        ),
    )
    members = sites.assign(
        zone=zones,
        distance_g=np.linalg.norm(spectra - groups.transform("mean").to_numpy(), axis=1),
        **dict(zip(("pc1", "pc2"), scores.T, strict=False)),
    )
    yield "zone_members", members
    by_zone = members.groupby("zone")
    nearest = (
        members.loc[by_zone.distance_g.idxmin(), ["zone", *_PLACE]]
        .set_index("zone")
        .rename(columns={"site": "nearest_site"})
    )
    yield (
        "zones",
        nearest.assign(
            n_sites=by_zone.size(),
            sum_of_squares=(members.distance_g**2).groupby(members.zone).sum(),
            outline=pd.Series(outlines.outlines(sites.longitude.to_numpy(), sites.latitude.to_numpy(), zones)),
        ).reset_index(),
    )
    yield "zone_scenarios", _stacked(inputs.disaggregations, members)
    if inputs.lost_periods:
        yield warnings(
            {
                "periods": f"the hazard has no value at {some(inputs.lost_periods)} s here, so the zones and their suites ignore that"
            }
        )
    left = (
        f" {count(int((~is_whole).sum()), 'site')} that lack a period are left out; see data_quality."
        if not is_whole.all()
        else ""
    )
    why = "as given" if parameters.k else "the median"
    return (
        f"{count(len(sites), 'site')} in {count(k, 'zone')}, {why}; "
        f"{', '.join(f'{name} chooses {choice}' for name, choice in chosen.items())}.{left}"
    )
