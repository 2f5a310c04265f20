"""Reads the sources of a hazard study, with the branch sets of their logic trees."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from quakehouse.analytics.hazard.kinds import SOURCES
from quakehouse.analytics.hazard.trees import BranchSet
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.names import LoadedSet, Study
from quakehouse.schema.database.tables import column
from quakehouse.schema.errors import ParameterError, StudyError
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats, points_km

USUAL_REGION = "Active Shallow Crust"  # of a source that names none
NAMING_FILES = ("sourceModel", "extendModel")
_GROUND_MOTION = "gmpeModel"
_SOURCE_COLUMNS = """source_id, given_id, source_type, tectonic_region, geometry, a_value, b_value, min_magnitude,
    max_magnitude, magnitudes, rates, point_rates, depths_km, depth_weights, p_normal, p_reverse, p_strike_slip,
    scaling_law, aspect_ratio, upper_depth_km, lower_depth_km, planes, surfaces,
    coalesce(array_to_string(model_files, ' '), '') as model_files"""
_BRANCH_COLUMNS = (
    "branch_set, uncertainty, tectonic_region, source_type, source_ids, parent_branches, branch, value, weight"
)
_WIDEST_FAULT_KM = 150.0  # in plan, beside its trace


def region_key(name: str) -> str:
    """Regions are the same whatever their case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


@dataclass(frozen=True, kw_only=True)
class SourceBranchSet(BranchSet):
    """Its branches name files, or change the recurrence of some sources."""

    uncertainty: str
    values: tuple[str, ...]
    # What it is restricted to, if anything.
    region: str | None
    source_type: str | None
    source_ids: tuple[str, ...]

    def covers(self, tree: str, region: str, source_type: str, source_id: str) -> bool:
        return (
            tree == self.tree
            and self.region in (None, region_key(region))
            and self.source_type in (None, region_key(source_type))
            and (not self.source_ids or source_id in self.source_ids)
        )


@dataclass(frozen=True, kw_only=True)
class SourceModel:
    sources: pd.DataFrame  # _SOURCE_COLUMNS, and `tree` for the set that each is from
    branch_sets: list[SourceBranchSet]
    model_branches: pd.DataFrame  # of the trees of ground motion
    empty_zones: list[str]  # whose rates were fitted to no event
    without_planes: list[str]  # files of NRML, of which an earlier release kept no planes

    @property
    def has_tree(self) -> bool:
        return bool(self.branch_sets or len(self.model_branches))


def _read_sources(owner: Study | LoadedSet) -> pd.DataFrame:
    sources = owner.rows("sources", _SOURCE_COLUMNS, order="source_id")
    if sources.empty:
        raise StudyError(f'"{owner.name}" holds no sources. Load them with it.', parameter="sources")
    without_rates = sources.source_id[sources.a_value.isna() & sources.rates.isna()]
    if len(without_rates):
        raise StudyError(
            f"Source {some(without_rates)} has no rates. Fit them with `rates()`, and give that study as `sources`."
        )
    regions = sources.tectonic_region.astype("str").fillna("").str.strip().replace("", USUAL_REGION)
    return sources.assign(tree=owner.name, tectonic_region=regions)


def _branch_sets(owner: LoadedSet, branches: pd.DataFrame, sources: pd.DataFrame, prefix: str) -> list[SourceBranchSet]:
    named = set(" ".join(branches.value[branches.uncertainty.isin(NAMING_FILES)]).split())
    if missing := sorted(named - set(" ".join(sources.model_files.unique()).split())):
        raise StudyError(
            f'The logic tree of "{owner.name}" names {some(missing)}, which it lacks. Load its folder again.'
        )
    if unknown := sorted(set(branches.source_ids.explode().dropna()) - set(sources.given_id)):
        raise StudyError(f'The logic tree of "{owner.name}" applies to the source {some(unknown)}, which no file has.')
    found = []
    for name, own in branches.groupby("branch_set", sort=False):
        first = own.iloc[0]
        branch_set = SourceBranchSet(
            name=f"{prefix}{name}",
            branches=tuple(own.branch),
            weights=tuple(own.weight),
            tree=owner.name,
            parents=tuple(first.parent_branches),
            uncertainty=first.uncertainty,
            values=tuple(own.value),
            region=None if pd.isna(first.tectonic_region) else region_key(first.tectonic_region),
            source_type=None if pd.isna(first.source_type) else region_key(first.source_type),
            source_ids=tuple(first.source_ids),
        )
        found.append(branch_set)
    return found


def _without_planes(owner: LoadedSet) -> list[str]:
    query = """select file from store.loads
               where list_contains(?, load_id) and format = 'NRML sources' and reader_version = 1 order by 1"""
    return column(owner.con, query, owner.load_ids)


def read_source_model(reader: Reader, names: tuple[str, ...]) -> SourceModel:
    """The rates of several sets add up, and their ids start with the set's name."""
    owners = list({owner.full_name: owner for owner in (reader.stored(SOURCES, name) for name in names)}.values())
    tables, branch_sets, model_branches, empty_zones, without_planes = [], [], [], [], []
    for owner in owners:
        sources, prefix = _read_sources(owner), f"{owner.name}:" if len(owners) > 1 else ""
        tables.append(sources.assign(source_id=prefix + sources.source_id))
        if isinstance(owner, Study):
            fits = owner.rows("source_fits", "source_id, n_events")
            empty_zones += list(prefix + fits.source_id[fits.n_events == 0])
            continue
        if owner.part_of in [other.name for other in owners]:
            raise ParameterError(f'{owner.name} is a part of "{owner.part_of}". Give one of them.', parameter="sources")
        without_planes += _without_planes(owner)
        branches = owner.rows("logic_branches", _BRANCH_COLUMNS, order="load_id, position")
        if len(branches):
            is_of_models = branches.uncertainty == _GROUND_MOTION
            branch_sets += _branch_sets(owner, branches[~is_of_models], sources, prefix)
            model_branches.append(
                branches[is_of_models][["tectonic_region", "branch_set", "branch", "value", "weight"]]
            )
    return SourceModel(
        sources=pd.concat(tables, ignore_index=True),
        branch_sets=branch_sets,
        model_branches=pd.concat(model_branches, ignore_index=True).drop_duplicates()
        if model_branches
        else pd.DataFrame(),
        empty_zones=empty_zones,
        without_planes=without_planes,
    )


def least_distances_km(sources: pd.DataFrame, sites: pd.DataFrame) -> Floats:
    """For each source, a distance that none of its ruptures comes nearer than to any of the sites."""
    from scipy.spatial import KDTree

    corners, owners = shapely.get_coordinates(shapely.from_wkt(sources.geometry), return_index=True)
    points, firsts = points_km(*corners.T), np.flatnonzero(np.diff(owners, prepend=-1))
    centres = np.add.reduceat(points, firsts) / np.bincount(owners)[:, None]
    radii_km = np.maximum.reduceat(np.linalg.norm(points - centres[owners], axis=1), firsts)
    to_centres_km, _ = KDTree(points_km(sites.longitude, sites.latitude)).query(centres)
    # Well over half the length of a rupture of its largest magnitude, which leaves room for a branch to raise that.
    overhang_km = 10 ** (0.6 * sources.max_magnitude.to_numpy() - 2.2)
    return to_centres_km - radii_km - np.where(sources.surfaces.notna(), _WIDEST_FAULT_KM, overhang_km)
