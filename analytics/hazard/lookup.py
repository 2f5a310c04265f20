"""Finds hazard by name, computed or loaded alike, for the studies that read it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.kinds import ANY_HAZARD, HazardParameters
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.schema.database.tables import column, frame
from quakehouse.schema.errors import ParameterError, StudyError, UnknownNameError
from quakehouse.schema.messages import some

Hazard = Study | LoadedSet

BIN_EDGES = ["min_magnitude", "max_magnitude", "min_distance_km", "max_distance_km"]
BIN = [*BIN_EDGES, "distance_type"]  # rjb, rrup, repi, rhypo or mixed
TO_RUPTURE = ("rrup", "rhypo")  # the types of distance that have the depth in them


def computed_with(reader: Reader, name: str | None) -> HazardParameters | None:
    """The parameters of the hazard of that name, if a hazard study computed it."""
    if not name:
        return None
    try:
        found = reader.find(ANY_HAZARD, name)
    except UnknownNameError:  # a loaded hazard may have been dropped since another study read it
        return None
    if isinstance(found, Study) and found.kind == "hazard":
        return found.parameters
    return None


def _where(filters: dict[str, object]) -> str:
    return " and ".join(f"{key} = ?" for key in filters)


def _lack_of_rows(hazard: Hazard, view: str, wanted: dict[str, object]) -> StudyError:
    """An error that names the first filter that nothing matches, and the values that would match."""
    name = hazard.name_in_views
    content = view.rpartition("_")[2]  # such as curves, for hazard_curves
    matched: dict[str, object] = {"study": name}
    for key, value in wanted.items():
        query = f"select distinct {key} from {view} where {_where(matched)} order by 1"
        present = column(hazard.con, query, *matched.values())
        if present and value not in present:
            return StudyError(
                f'The hazard "{name}" has no {key} {some([value])} among its {content}. It has {some(present, 12)}.',
                parameter="site" if key == "site" else None,
            )
        matched[key] = value
    return StudyError(f'The hazard "{name}" has no {content}. Load or compute them first.')


def hazard_rows(hazard: Hazard, view: str, columns: str, **wanted: object) -> pd.DataFrame:
    """Sorted rows of a hazard view, in which the columns named in `wanted` have those values. There must be some."""
    if isinstance(hazard, LoadedSet) and hazard.part_of:
        raise ParameterError(f'{hazard.name} is one file of the hazard "{hazard.part_of}". Give that name.')
    filters = {"study": hazard.name_in_views} | wanted
    rows = frame(hazard.con, f"select {columns} from {view} where {_where(filters)} order by all", *filters.values())
    if rows.empty:
        raise _lack_of_rows(hazard, view, wanted)
    return rows


def only_site(hazard: Hazard, view: str) -> str:
    sites = hazard_rows(hazard, view, "distinct site").site
    if len(sites) > 1:
        raise ParameterError(f'The hazard "{hazard.name}" has {len(sites):,} sites. Give `site`, such as "{sites[0]}".')
    return sites[0]


def in_box(places: pd.DataFrame, box: tuple[float, ...] | None) -> pd.DataFrame:
    """The rows within W, S, E, N, edges included. There must be some."""
    if box is None:
        return places
    west, south, east, north = box
    inside = places[places.longitude.between(west, east) & places.latitude.between(south, north)]
    if inside.empty:
        corners = (places.longitude.min(), places.latitude.min(), places.longitude.max(), places.latitude.max())
        extent = ",".join(f"{degrees:.2f}" for degrees in corners)
        raise StudyError(
            f"`box` removed all {places.site.nunique():,} sites, which lie in {extent}. Give W,S,E,N in degrees."
        )
    return inside


def models_of(hazard: Hazard) -> pd.DataFrame:
    """model_number, full_name, distance_type, and weight over all regions.

    Loaded hazard has none, nor has a study of format 7."""
    query = """select model_number, full_name, distance_type, sum(weight) as weight from store.hazard_models
               where study = ? group by all order by 1"""
    return frame(hazard.con, query, hazard.name if isinstance(hazard, Study) else None)


def mean_ruptures(hazard: Hazard, site: str, im: str, period_s: float, return_period_yr: float) -> pd.DataFrame:
    """For each model and bin of a study that `models_of` knows: its share, and its ruptures' mean place and size."""
    query = f"""
        with ruptures as (
            select study, unnest(model_numbers) as model_number, unnest(bins) as bin, unnest(shares)::double as share,
                round(unnest(magnitudes)::double, 5) as magnitude, unnest(distances_km)::double as distance_km,
                unnest(depths_km)::double as depth_km
            from store.disaggregation_details
            where (study, site, im, period_s, return_period_yr) = (?, ?, ?, ?, ?)
        )
        select {", ".join(BIN)}, model_number, share, magnitude, distance_km, depth_km
        from ruptures join store.hazard_bins using (study, bin) order by all"""
    return frame(hazard.con, query, hazard.name, site, im, period_s, return_period_yr)


@dataclass(frozen=True)
class Disaggregations:
    """Disaggregations in their stored form, which is far smaller than the view.

    Bins are numbered anew by each owner, which is the study or load that made them.
    """

    rows: pd.DataFrame  # site, period_s, return_period_yr, level_g, vs30_m_s, owner, and the lists bins and shares
    bins: pd.DataFrame  # owner, bin, BIN and epsilon

    @property
    def has_rupture_distances(self) -> bool:
        return bool(self.bins.distance_type.isin(TO_RUPTURE).any())

    def stack(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The shares of some of the rows, summed by bin and scaled to a total of 1."""
        parts = []
        for owner, own_rows in rows.groupby("owner"):
            sums = np.bincount(np.concatenate(own_rows.bins.tolist()), np.concatenate(own_rows.shares.tolist()))
            by_number = pd.DataFrame({"bin": np.arange(len(sums)), "share": sums})
            parts.append(self.bins[self.bins.owner == owner].merge(by_number))
        shares = pd.concat(parts).groupby([*BIN, "epsilon"], dropna=False).share.sum()
        return (shares[shares > 0] / shares.sum()).reset_index()


def read_disaggregations(hazard: Hazard, im: str, return_periods: list[float], sites: list[str]) -> Disaggregations:
    """Those of one intensity measure, at every period that has any."""
    rows_query = """
        select site, period_s, return_period_yr, level_g, vs30_m_s, owner, bins, shares
        from store.current_disaggregations
        where study = ? and im = ? and list_contains(?, return_period_yr) and site in (select unnest(?::varchar[]))
        order by site, period_s, return_period_yr"""
    bins_query = f"""
        select coalesce('study ' || study, 'load ' || load_id) as owner, bin, {", ".join(BIN)}, epsilon
        from store.hazard_bins
        where list_contains(?::varchar[], owner)
        order by owner, bin"""
    rows = frame(hazard.con, rows_query, hazard.name_in_views, im, return_periods, sites)
    bins = frame(hazard.con, bins_query, list(rows.owner.unique()))
    return Disaggregations(rows=rows, bins=bins)
