"""Finds hazard by name, computed or loaded alike, for the studies that read it."""

from contextlib import suppress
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


def computed_with(reader: Reader, name: str | None) -> HazardParameters | None:
    """The parameters of the hazard of that name, if a hazard study computed it."""
    with suppress(UnknownNameError):  # a loaded hazard may have been dropped since another study read it
        found = reader.find(ANY_HAZARD, name) if name else None
        if isinstance(found, Study) and found.kind == "hazard":
            return found.parameters
    return None


def hazard_rows(hazard: Hazard, view: str, columns: str, **wanted: object) -> pd.DataFrame:
    """Sorted rows of a hazard view. If there are none, the error names the first filter that nothing matches."""
    if isinstance(hazard, LoadedSet) and hazard.part_of:
        raise ParameterError(f'{hazard.name} is one file of the hazard "{hazard.part_of}". Give that name.')
    con, name = hazard.con, hazard.name_in_views
    what = view.rpartition("_")[2]
    filters = {"study": name} | wanted
    where = [f"{key} = ?" for key in filters]
    rows = frame(con, f"select {columns} from {view} where {' and '.join(where)} order by all", *filters.values())
    for n, (key, value) in enumerate(wanted.items() if rows.empty else (), 1):
        have = column(
            con,
            f"select distinct {key} from {view} where {' and '.join(where[:n])} order by 1",
            *list(filters.values())[:n],
        )
        if have and value not in have:
            raise StudyError(
                f'The hazard "{name}" has no {key} {some([value])} among its {what}. It has {some(have, 12)}.'
            )
    if rows.empty:
        raise StudyError(f'The hazard "{name}" has no {what}. Load or compute them first.')
    return rows


def in_box(places: pd.DataFrame, box: tuple[float, ...] | None) -> pd.DataFrame:
    """The rows within W, S, E, N, edges included."""
    if box is None:
        return places
    inside = places[places.longitude.between(box[0], box[2]) & places.latitude.between(box[1], box[3])]
    if inside.empty:
        extent = (places.longitude.min(), places.latitude.min(), places.longitude.max(), places.latitude.max())
        raise StudyError(
            f"`box` removed all {places.site.nunique():,} sites, which lie in {','.join(f'{v:.2f}' for v in extent)}. Give W,S,E,N in degrees."
        )
    return inside


BIN_EDGES = ["min_magnitude", "max_magnitude", "min_distance_km", "max_distance_km"]


@dataclass(frozen=True)
class Disaggregations:
    """Disaggregations in their stored form, which is far smaller than the view."""

    rows: pd.DataFrame  # site, period_s, return_period_yr, level_g, vs30_m_s, owner, and the lists bins and shares
    bins: pd.DataFrame  # owner, bin, the edges and epsilon

    def stack(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The shares of some of the rows, summed by bin and scaled to a total of 1."""
        parts = []
        for owner, group in rows.groupby("owner"):
            sums = np.bincount(np.concatenate(group.bins.tolist()), np.concatenate(group.shares.tolist()))
            parts.append(
                self.bins[self.bins.owner == owner].merge(pd.DataFrame({"bin": np.arange(len(sums)), "share": sums}))
            )
        shares = pd.concat(parts).groupby([*BIN_EDGES, "epsilon"], dropna=False).share.sum()
        return (shares[shares > 0] / shares.sum()).reset_index()


def read_disaggregations(hazard: Hazard, im: str, return_periods: list[float], sites: list[str]) -> Disaggregations:
    con, name = hazard.con, hazard.name_in_views
    rows = frame(
        con,
        """select site, period_s, return_period_yr, level_g, vs30_m_s, owner, bins, shares from store.current_disaggregations
           where study = ? and im = ? and list_contains(?, return_period_yr) and site in (select unnest(?::varchar[]))
           order by site, period_s, return_period_yr""",
        *(name, im, return_periods, sites),
    )
    bins = frame(
        con,
        f"""select coalesce('study ' || study, 'load ' || load_id) as owner, bin, {", ".join(BIN_EDGES)}, epsilon
           from store.hazard_bins where list_contains(?::varchar[], owner) order by owner, bin""",
        list(rows.owner.unique()),
    )
    return Disaggregations(rows, bins)
