"""The ruptures of faults: blocks of a mesh's cells, which float over it by OpenQuake's rules."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.distances import LOOK_UPS_PER_KM
from quakehouse.analytics.hazard.sightings import Kind, Ruler, Sightings, Viewpoints, append_runs
from quakehouse.analytics.hazard.surfaces import Surface, middles_km, to_cells
from quakehouse.analytics.studies.compiled import compiled, compiled_with
from quakehouse.schema.errors import ParameterError
from quakehouse.schema.scaling_laws import rupture_area_km2
from quakehouse.schema.units import EARTH_RADIUS_KM, Floats, Ints

_USUAL_SPACING_KM = 1.0
_MOST_USUAL_CELLS = 2500  # a larger fault gets wider ones
_ROUGH_SPACING_KM = 20.0  # to measure a fault's area
_MOST_RUPTURES = 30_000_000
_DEPTH_STEP_KM = 5.0  # to which hypocentres are rounded, for a model that uses their depth


def _surface(source: Any, spacing_km: float | None, n_magnitudes: int) -> Surface:
    pieces = json.loads(source.surfaces)
    area_km2 = sum(Surface.between(edges, _ROUGH_SPACING_KM).areas_km2.sum() for edges in pieces)
    spacing_km = spacing_km or max(_USUAL_SPACING_KM, np.sqrt(area_km2 / _MOST_USUAL_CELLS))
    if area_km2 / spacing_km**2 * max(n_magnitudes, 30) > _MOST_RUPTURES:
        raise ParameterError(f"`mesh_size` gives the fault {source.source_id} too many ruptures. Raise it.")
    return Surface.joined([Surface.between(edges, spacing_km) for edges in pieces])


def _on_simple_fault(surface: Surface, area_km2: float, aspect_ratio: float) -> Ints:
    """Every position of a rupture of whole cells. One that is too wide grows longer, and one too long grows wider."""
    n_rows, n_columns = surface.buried.shape[:2]
    fault_length_km = surface.lengths_km[0].sum()
    fault_width_km = np.linalg.norm(surface.buried[:, 0, 2], axis=-1).sum()
    length_km = min(max(np.sqrt(area_km2 * aspect_ratio), area_km2 / fault_width_km), fault_length_km)
    columns = int(np.clip(round(length_km / fault_length_km * n_columns), 1, n_columns))
    rows = int(np.clip(round(area_km2 / length_km / fault_width_km * n_rows), 1, n_rows))
    row, column = np.mgrid[: n_rows - rows + 1, : n_columns - columns + 1].reshape(2, -1)
    return np.column_stack([row, row + rows, column, column + columns])


@compiled_with()
def _nearest_end(sums: Floats, first: int, wanted: float) -> tuple[int, bool]:
    """Of rising sums: where the stretch from `first` comes nearest to `wanted`, and whether it is the last and too short."""
    last, goal = len(sums) - 1, sums[first] + wanted
    end = min(max(int(np.searchsorted(sums, goal)), first + 1), last)
    if end > first + 1 and goal - sums[end - 1] <= sums[end] - goal:
        end -= 1
    return end, end == last and sums[last] < goal


@compiled_with()
def _on_complex_fault(summed_lengths: Floats, summed_areas: Floats, area_km2: float, length_km: float) -> Ints:
    """Each cell is tried as the top left corner. The sums start with zeros, and the areas are summed both ways."""
    n_rows, n_columns = summed_areas.shape[0] - 1, summed_areas.shape[1] - 1
    blocks, n_found = np.empty((n_rows * n_columns, 4), np.int64), 0
    has_met_bottom = np.zeros(n_columns, np.bool_)
    for row in range(n_rows):
        for column in range(n_columns):
            end_column, is_short = _nearest_end(summed_lengths[row], column, length_km)
            if is_short and column > 0:
                break
            end_row, is_small = _nearest_end(summed_areas[:, end_column] - summed_areas[:, column], row, area_km2)
            if is_small and row == 0:  # it has the fault's whole width, and so it grows longer
                end_column, is_small = _nearest_end(summed_areas[n_rows], column, area_km2)
                if is_small:
                    return blocks[:n_found]
            elif is_small:
                if has_met_bottom[column]:
                    continue
                has_met_bottom[column] = True
            blocks[n_found] = row, end_row, column, end_column
            n_found += 1
    return blocks[:n_found]


def _blocks(source: Any, surface: Surface, areas_km2: Floats) -> list[Ints]:
    """For each area, rows of first row, end row, first column and end column."""
    whole = np.array([[0, surface.buried.shape[0], 0, surface.buried.shape[1]]])
    if source.source_type == "characteristic_fault":
        return [whole for _ in areas_km2]
    if source.source_type == "simple_fault":
        return [_on_simple_fault(surface, area_km2, source.aspect_ratio) for area_km2 in areas_km2]
    lengths = np.pad(surface.lengths_km.cumsum(axis=1), ((0, 0), (1, 0)))
    areas = np.pad(surface.areas_km2.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    found = [_on_complex_fault(lengths, areas, area, np.sqrt(area * source.aspect_ratio)) for area in areas_km2]
    return [blocks if len(blocks) else whole for blocks in found]


@compiled
def _fill_minima(minima: Floats) -> None:
    """Make minima[i, j, row, column] the least of minima[0, 0] over 2^i rows and 2^j columns from there."""
    n_rows, n_columns = minima.shape[2:]
    for i in range(minima.shape[0]):
        for j in range(minima.shape[1]):
            if i or j:
                halves = minima[i, j - 1] if j else minima[i - 1, 0]
                down, right = (0, 1 << j - 1) if j else (1 << i - 1, 0)
                for row in range(n_rows - (1 << i) + 1):
                    first, second, out = halves[row], halves[row + down, right:], minima[i, j, row]
                    for column in range(n_columns - (1 << j) + 1):
                        out[column] = min(first[column], second[column])


@compiled
def _sight(
    sites_km: Floats, cells: Floats, blocks: Ints, middles: Floats, slots: Ints, ruler: Ruler, out: Floats
) -> None:
    """Count the ruptures into `out`, which is sites x slots x nodes. The first are measured to their `middles`."""
    n_rows, n_columns = cells.shape[:2]
    powers = np.log2(np.maximum(np.arange(max(n_rows, n_columns) + 1), 1) + 0.5).astype(np.int64)
    minima = np.empty((powers[n_rows] + 1, powers[n_columns] + 1, n_rows, n_columns), np.float32)
    first, last = int(ruler.nearest_km * LOOK_UPS_PER_KM), int(ruler.reach_km * LOOK_UPS_PER_KM + 0.5)
    for site in range(len(sites_km)):
        x, y, z = sites_km[site]
        if len(middles) < len(blocks):
            to_cells(sites_km[site], cells, minima[0, 0])
            _fill_minima(minima)
        for rupture in range(len(blocks)):
            if rupture < len(middles):
                squared = (
                    (middles[rupture, 0] - x) ** 2 + (middles[rupture, 1] - y) ** 2 + (middles[rupture, 2] - z) ** 2
                )
            else:
                top, left = blocks[rupture, 0], blocks[rupture, 2]
                i, j = powers[blocks[rupture, 1] - top], powers[blocks[rupture, 3] - left]
                low, right = blocks[rupture, 1] - (1 << i), blocks[rupture, 3] - (1 << j)
                squared = min(
                    minima[i, j, top, left], minima[i, j, top, right], minima[i, j, low, left], minima[i, j, low, right]
                )
            look_up = int(np.sqrt(squared) * LOOK_UPS_PER_KM + 0.5)
            if first <= look_up <= last:
                position = ruler.positions[look_up]
                node = int(position)
                out[site, slots[rupture], node] += node + 1 - position
                out[site, slots[rupture], node + 1] += position - node


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A fault's ruptures, as one ground-motion model sees them."""

    part: int
    surface: Surface
    distance: str  # rjb or rrup: to its shadow, or to itself
    kinds: list[Kind]
    blocks: Ints
    middles_km: Floats  # of the first blocks, which are measured to their hypocentres or epicentres
    slots: Ints  # each block's place in `kinds`
    shares: Floats  # for each kind, one rupture's share of its magnitude's rate
    margin_km: float = 0.0

    @classmethod
    def of(
        cls, source: Any, part: int, numbers: Ints, magnitudes: Floats, model: Model, spacing_km: float | None
    ) -> "Fault":
        """Of a row of store.sources, which has those of the study's `magnitudes` that `numbers` lists."""
        ((_, _, _, rake),) = json.loads(source.planes)
        surface = _surface(source, spacing_km, len(numbers))
        by_magnitude = _blocks(source, surface, rupture_area_km2(source.scaling_law, magnitudes[numbers], rake))
        n_blocks = np.array(list(map(len, by_magnitude)))
        blocks, own_numbers = (
            np.concatenate(by_magnitude).astype(np.int32),
            np.repeat(np.arange(len(numbers)), n_blocks),
        )

        depth_steps = np.zeros(len(blocks), np.int64)
        if model.uses_depth:
            depths_km = EARTH_RADIUS_KM - np.linalg.norm(middles_km(surface.buried, blocks), axis=1)
            depth_steps = np.round(depths_km / _DEPTH_STEP_KM).astype(np.int64)
        codes, slots = np.unique(depth_steps * len(numbers) + own_numbers, return_inverse=True)
        steps, places = np.divmod(codes, len(numbers))
        mechanism = str(model.mechanisms_of(rake))
        is_to_middle = (magnitudes[numbers] < model.hypocentral_below) | (model.distance in ("repi", "rhypo"))
        return cls(
            part=part,
            surface=surface,
            distance="rjb" if model.distance in ("rjb", "repi") else "rrup",
            kinds=[
                Kind(int(numbers[i]), mechanism, step * _DEPTH_STEP_KM) for i, step in zip(places, steps, strict=True)
            ],
            blocks=blocks,
            middles_km=middles_km(surface.cells_for(model.distance), blocks[: n_blocks[is_to_middle].sum()]),
            slots=slots.astype(np.int32),
            shares=1 / n_blocks[places],
        )

    @property
    def shallowest_km(self) -> float:
        """No distance is shorter."""
        cells = self.surface.cells_for(self.distance)
        return float(EARTH_RADIUS_KM - np.linalg.norm(cells[:, :, 0] - cells[:, :, 2] / 2, axis=-1).max())

    def _near(self, at: Viewpoints, ruler: Ruler) -> Ints:
        """The sites that may be within reach."""
        cells = self.surface.cells_for(self.distance).reshape(-1, 3, 3)
        centre = cells[:, 0].mean(axis=0)
        radius_km = np.linalg.norm(cells[:, 0] - centre, axis=1).max() + np.linalg.norm(cells[:, 1:], axis=2).max()
        return at.near(centre[None], np.array([radius_km + ruler.reach_km]))[0]

    def usual_values(self, at: Viewpoints, ruler: Ruler) -> Floats:
        """About how many each site's sightings fill."""
        return np.bincount(self._near(at, ruler), minlength=len(at.points_km)) * float(len(self.kinds) * ruler.n_nodes)

    def sight(self, at: Viewpoints, ruler: Ruler, kind_numbers: Ints) -> Sightings | None:
        sites = self._near(at, ruler)
        sites = sites[self.surface.distances_km(self.distance, at.points_km[sites]) <= ruler.reach_km]
        if not len(sites):
            return None
        counts = np.zeros((len(sites), len(self.kinds), ruler.n_nodes))
        cells = self.surface.cells_for(self.distance)
        _sight(at.points_km[sites], cells, self.blocks, self.middles_km, self.slots, ruler, counts)
        counts *= self.shares[:, None]
        seen, n_runs = Sightings.with_room(len(sites) * len(self.kinds), ruler.n_nodes), 0
        for site, shares in zip(sites, counts, strict=True):
            n_runs = append_runs(seen, n_runs, site, self.part, kind_numbers, shares)
        return seen.cut_to(n_runs)
