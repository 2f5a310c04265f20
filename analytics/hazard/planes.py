"""The ruptures of areas and points: rectangles around the hypocentre, and their distances from sites."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quakehouse.analytics.ground_motion.model import MECHANISMS, Model
from quakehouse.analytics.hazard.cells import Cells
from quakehouse.analytics.hazard.distances import LOOK_UPS_PER_KM
from quakehouse.analytics.hazard.ruptures import rupture_size_km
from quakehouse.analytics.hazard.sightings import Kind, Ruler, Sightings, Viewpoints, append_runs
from quakehouse.analytics.studies.compiled import compiled
from quakehouse.schema.scaling_laws import rupture_area_km2
from quakehouse.schema.units import Floats, Ints

_SIZES_AWAY = 8.0  # from this many times its size, a cell stands for those within it
_SMALLEST_KM = 0.05  # a shorter rupture is a point
_STRIKES_PER_KM, _FEWEST_STRIKES, _MOST_STRIKES = 1 / 3, 3, 12  # in a quadrant, by the rupture's length
_RAKES_DEG = dict(zip(MECHANISMS, (-90.0, 90.0, 0.0), strict=True))
_DECIMALS = 6
_NODES_OF_AREA, _NODES_OF_POINT = 0.7, 0.2  # the share of the nodes that one's ruptures usually span


class Style(NamedTuple):
    """What shapes the ruptures of a source. Without a scaling law it has no planes, and strikes in all directions."""

    scaling_law: str | None
    aspect_ratio: float
    upper_depth_km: float
    lower_depth_km: float
    planes: str  # JSON
    depths: tuple[tuple[float, float], ...]  # of hypocentres in km, each with its weight
    mechanism_weights: tuple[float, ...]

    @classmethod
    def of(cls, source: Any) -> "Style":
        """Of a row of store.sources."""
        depths = tuple(zip(source.depths_km, source.depth_weights, strict=True))
        if not isinstance(source.scaling_law, str):
            return cls(None, 0, 0, 0, "", depths, tuple(getattr(source, f"p_{name}") for name in MECHANISMS))
        limits_km = (source.upper_depth_km, source.lower_depth_km)
        return cls(source.scaling_law, source.aspect_ratio, *limits_km, source.planes, depths, ())


class _Ruptures(NamedTuple):
    """Arrays that broadcast together. Angles are in degrees, and lengths in km."""

    magnitude: Any  # its number
    weight: Any  # among the ruptures of that magnitude
    rake: Any
    hypocentre_depth: Any
    strike: Any
    dip: Any
    length: Any
    width: Any
    centre_depth: Any
    centre_offset: Any  # from the epicentre, to the right of the strike

    def flat(self) -> Floats:
        return np.array(np.broadcast_arrays(*self), dtype=float).reshape(len(self), -1)


def _on_planes(style: Style, numbers: Ints, magnitudes: Floats) -> list[_Ruptures]:
    """As in OpenQuake, a rupture that is too wide grows longer, and one that crosses a depth limit slides along its dip."""
    depths_km, depth_weights = np.array(style.depths).T[:, :, None]
    upper_km, lower_km = style.upper_depth_km, style.lower_depth_km
    ruptures = []
    for weight, strike, dip, rake in json.loads(style.planes):
        area_km2, sine = rupture_area_km2(style.scaling_law or "", magnitudes, rake), np.sin(np.radians(dip))
        width_km = np.minimum(np.sqrt(area_km2 / style.aspect_ratio), (lower_km - upper_km) / sine)
        centre_km = np.clip(depths_km, upper_km + width_km * sine / 2, lower_km - width_km * sine / 2)
        offset_km = (centre_km - depths_km) / np.tan(np.radians(dip))
        shape = (strike, dip, area_km2 / width_km, width_km, centre_km, offset_km)
        ruptures.append(_Ruptures(numbers, weight * depth_weights, rake, depths_km, *shape))
    return ruptures


def _in_all_directions(style: Style, numbers: Ints, magnitudes: Floats, n_quadrants: int) -> list[_Ruptures]:
    """As a site due north of the epicentre sees them. The other quadrants of strike mirror these."""
    depths_km, depth_weights = np.array(style.depths).T[:, :, None]
    lengths_km = rupture_size_km(magnitudes).length_km
    n_strikes = n_quadrants * np.ceil(lengths_km * _STRIKES_PER_KM).clip(_FEWEST_STRIKES, _MOST_STRIKES).astype(int)
    strikes = np.concatenate([90 - (np.arange(n) + 0.5) / n * 90 * n_quadrants for n in n_strikes])
    numbers, magnitudes, n_strikes = (np.repeat(values, n_strikes) for values in (numbers, magnitudes, n_strikes))
    ruptures = []
    for mechanism, weight in zip(MECHANISMS, style.mechanism_weights, strict=True):
        size = rupture_size_km(magnitudes, mechanism)
        dip, width_km = np.degrees(np.arctan2(size.height_km, size.breadth_km)), np.hypot(*size[1:])
        shape = (strikes, dip, size.length_km, width_km, np.maximum(depths_km, size.height_km / 2), 0)
        ruptures.append(
            _Ruptures(numbers, weight * depth_weights / n_strikes, _RAKES_DEG[mechanism], depths_km, *shape)
        )
    return ruptures


def _as_model_sees(ruptures: _Ruptures, model: Model, is_hypocentral: Any, is_finite: bool) -> _Ruptures:
    """Every type of distance is that to a rectangle: the rupture, its shadow on the surface, or one without size."""
    has_size = (ruptures.length > _SMALLEST_KM) & ~is_hypocentral & (is_finite and model.distance in ("rjb", "rrup"))
    is_buried = is_hypocentral | (model.distance in ("rrup", "rhypo"))
    offset_km = np.round(ruptures.centre_offset * has_size, _DECIMALS)
    is_symmetric = ~is_buried & (offset_km == 0)
    return ruptures._replace(
        hypocentre_depth=ruptures.hypocentre_depth * model.uses_depth,
        strike=np.where(is_symmetric, ruptures.strike % 180, ruptures.strike) * has_size,
        dip=ruptures.dip * is_buried * has_size,
        length=ruptures.length * has_size,
        width=ruptures.width * np.where(is_buried, 1, np.cos(np.radians(ruptures.dip))) * has_size,
        centre_depth=np.where(has_size, ruptures.centre_depth, ruptures.hypocentre_depth) * is_buried,
        centre_offset=offset_km,
    )


def _distinct(*columns: Floats | Ints) -> tuple[Floats, Ints]:
    """The distinct rows of some columns, and each row's number among them."""
    rows = np.column_stack(columns).round(_DECIMALS)
    order = np.lexsort(rows.T)
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return rows[order][is_new], numbers


@compiled
def _epicentres(site: int, at: Floats, cells: Any, first: int, end: int, reach_km: float, out: Floats) -> int:
    """Fill `out` with the site's kilometres east and north of each cell within reach, and the cell's share."""
    points_km, shares, sizes_km, n_within = cells
    point, east, north = at[0, site], at[1, site], at[2, site]
    n_found, cell = 0, first
    while cell < end:
        x, y, z = point[0] - points_km[cell, 0], point[1] - points_km[cell, 1], point[2] - points_km[cell, 2]
        squared = x * x + y * y + z * z
        if sizes_km[cell] and squared < min(_SIZES_AWAY * sizes_km[cell], reach_km + 1.5 * sizes_km[cell]) ** 2:
            cell += 1  # on to those within it
            continue
        if squared <= reach_km**2:
            out[0, n_found] = x * east[0] + y * east[1] + z * east[2]
            out[1, n_found] = x * north[0] + y * north[1] + z * north[2]
            out[2, n_found] = shares[cell]
            n_found += 1
        cell += 1 + n_within[cell]
    return n_found


@compiled
def _turned_north(epicentres: Floats, n_found: int, ruler: Ruler, rings: Floats) -> int:
    """Where direction does not count, put the site due north of each epicentre, and merge them at the nodes."""
    if n_found == 1:
        epicentres[0, 0], epicentres[1, 0] = 0.0, np.hypot(epicentres[0, 0], epicentres[1, 0])
        return 1
    rings[:] = 0
    for i in range(n_found):
        position = ruler.positions[int(np.sqrt(epicentres[0, i] ** 2 + epicentres[1, i] ** 2) * LOOK_UPS_PER_KM + 0.5)]
        node = int(position)
        rings[node] += epicentres[2, i] * (node + 1 - position)
        rings[node + 1] += epicentres[2, i] * (position - node)
    n_rings = 0
    for node in range(len(rings)):
        if rings[node] > 0:
            epicentres[0, n_rings], epicentres[1, n_rings], epicentres[2, n_rings] = (
                0.0,
                ruler.nodes_km[node],
                rings[node],
            )
            n_rings += 1
    return n_rings


@compiled
def _look_up(rectangle: Floats, epicentres: Floats, n: int, look_ups: Ints) -> None:
    """For each epicentre, the site's distance from the rectangle there, at LOOK_UPS_PER_KM."""
    sin_strike, cos_strike, sin_dip, cos_dip, half_length, half_width, depth, offset = rectangle
    easts, norths = epicentres[0], epicentres[1]
    for i in range(n):
        along = easts[i] * sin_strike + norths[i] * cos_strike
        across = easts[i] * cos_strike - norths[i] * sin_strike - offset
        beyond_end = max(abs(along) - half_length, 0.0)
        beyond_side = max(abs(across * cos_dip - depth * sin_dip) - half_width, 0.0)
        above = across * sin_dip + depth * cos_dip
        squared = np.float32(beyond_end**2 + beyond_side**2 + above**2)
        look_ups[i] = np.int32(np.sqrt(squared) * np.float32(LOOK_UPS_PER_KM) + np.float32(0.5))


@compiled
def _add_at_nodes(look_ups: Ints, shares: Floats, n: int, weight: float, ruler: Ruler, out: Floats) -> None:
    """Add each share to the two nodes around its distance."""
    first, last = int(ruler.nearest_km * LOOK_UPS_PER_KM), int(ruler.reach_km * LOOK_UPS_PER_KM + 0.5)
    positions = ruler.positions
    for i in range(n):
        if first <= look_ups[i] <= last:
            position = positions[np.uint32(look_ups[i])]
            node = np.uint32(position)
            share = weight * shares[i]
            to_next = share * (position - node)
            out[node] += share - to_next
            out[node + np.uint32(1)] += to_next


@compiled
def _sight(seen: Sightings, pairs: Ints, at: Floats, cells: Any, shapes: Any, margin_km: float, ruler: Ruler) -> int:
    """Fill `seen`, and count its runs. Each pair is a site, a part, and the first and the end of the part's cells."""
    rectangles, first_uses, slots, weights, kinds, is_round = shapes
    most = len(ruler.nodes_km)
    for pair in pairs:
        most = max(most, pair[3] - pair[2])
    epicentres, look_ups, rings = np.empty((3, most)), np.empty(most, np.int32), np.empty(len(ruler.nodes_km))
    shares = np.zeros((len(kinds), ruler.n_nodes))
    n_runs = 0
    for pair in pairs:
        n = _epicentres(pair[0], at, cells, pair[2], pair[3], ruler.reach_km + margin_km, epicentres)
        if n and is_round:
            n = _turned_north(epicentres, n, ruler, rings)
        if n:
            for i in range(len(rectangles)):
                _look_up(rectangles[i], epicentres, n, look_ups)
                if n == 1 or first_uses[i + 1] - first_uses[i] == 1:
                    for use in range(first_uses[i], first_uses[i + 1]):
                        _add_at_nodes(look_ups, epicentres[2], n, weights[use], ruler, shares[slots[use]])
                    continue
                rings[:] = 0
                _add_at_nodes(look_ups, epicentres[2], n, 1.0, ruler, rings)
                for use in range(first_uses[i], first_uses[i + 1]):
                    own = shares[slots[use]]
                    for node in range(ruler.n_nodes):
                        own[node] += weights[use] * rings[node]
            n_runs = append_runs(seen, n_runs, pair[0], pair[1], kinds, shares)
    return n_runs


@dataclass(frozen=True, kw_only=True)
class Rectangles:
    """Areas and points that have their ruptures in common, as one ground-motion model sees them."""

    cells: Cells
    parts: Ints  # the study's number for each part of the cells
    kinds: list[Kind]
    rectangles: Floats  # rows as `_look_up` takes them
    first_uses: Ints  # rectangle i is that of the ruptures from first_uses[i] up to first_uses[i + 1]
    slots: Ints  # each rupture's place in `kinds`
    weights: Floats  # each rupture's share of its magnitude's rate
    is_round: bool  # whether a site's direction is of no account

    @classmethod
    def of(
        cls, style: Style, cells: Cells, parts: Ints, numbers: Ints, magnitudes: Floats, model: Model, is_finite: bool
    ) -> "Rectangles":
        """The sources have those of the study's `magnitudes` that `numbers` lists."""
        if style.scaling_law:
            pieces = _on_planes(style, numbers, magnitudes[numbers])
        else:
            pieces = _in_all_directions(style, numbers, magnitudes[numbers], 2 if model.distance == "rrup" else 1)
        flat = np.hstack([piece.flat() for piece in pieces])
        ruptures = _Ruptures(*flat[:, flat[1] > 0])
        is_hypocentral = magnitudes[ruptures.magnitude.astype(int)] < model.hypocentral_below
        seen = _as_model_sees(ruptures, model, is_hypocentral, is_finite)

        mechanisms = np.searchsorted(MECHANISMS, model.mechanisms_of(seen.rake))
        kinds, slots = _distinct(seen.magnitude, mechanisms, seen.hypocentre_depth)
        shapes, shape_numbers = _distinct(*seen[_Ruptures._fields.index("strike") :])
        uses, copies = np.unique(shape_numbers * len(kinds) + slots, return_inverse=True)
        strike, dip, length_km, width_km, depth_km, offset_km = shapes.T
        angles = [function(np.radians(angle)) for angle in (strike, dip) for function in (np.sin, np.cos)]
        return cls(
            cells=cells,
            parts=parts,
            kinds=[Kind(int(number), MECHANISMS[int(mechanism)], depth) for number, mechanism, depth in kinds.tolist()],
            rectangles=np.column_stack([*angles, length_km / 2, width_km / 2, depth_km, offset_km]),
            first_uses=np.searchsorted(uses // len(kinds), np.arange(len(shapes) + 1)),
            slots=uses % len(kinds),
            weights=np.bincount(copies, seen.weight).astype(float),
            is_round=not (style.scaling_law and length_km.any()),
        )

    @cached_property
    def margin_km(self) -> float:
        """How much farther than a rupture its epicentre can be."""
        half_length, half_width, _, offset = self.rectangles[:, -4:].T
        return float(np.hypot(half_length, half_width + np.abs(offset)).max())

    @property
    def shallowest_km(self) -> float:
        """No distance is shorter."""
        sin_dip, half_width, depth = self.rectangles[:, [2, 5, 6]].T
        return float((depth - half_width * sin_dip).min())

    def _near(self, at: Viewpoints, ruler: Ruler) -> tuple[Ints, Ints]:
        """The sites and parts that may be within reach of each other."""
        return at.near(self.cells.centres_km, self.cells.radii_km + ruler.reach_km + self.margin_km)

    def usual_values(self, at: Viewpoints, ruler: Ruler) -> Floats:
        """About how many each site's sightings fill."""
        sites, parts = self._near(at, ruler)
        shares_of_nodes = np.where(self.cells.radii_km[parts] > 0, _NODES_OF_AREA, _NODES_OF_POINT)
        return np.bincount(sites, shares_of_nodes, len(at.points_km)).astype(float) * len(self.kinds) * ruler.n_nodes

    def sight(self, at: Viewpoints, ruler: Ruler, kind_numbers: Ints) -> Sightings | None:
        sites, parts = self._near(at, ruler)
        if not len(sites):
            return None
        seen = Sightings.with_room(len(sites) * len(self.kinds), ruler.n_nodes)
        pairs = np.column_stack([sites, self.parts[parts], self.cells.starts[parts], self.cells.starts[parts + 1]])
        cells = (self.cells.points_km, self.cells.shares, self.cells.sizes_km, self.cells.n_within)
        shapes = (self.rectangles, self.first_uses, self.slots, self.weights, kind_numbers, self.is_round)
        n_runs = _sight(
            seen, pairs, np.array([at.points_km, at.easts, at.norths]), cells, shapes, self.margin_km, ruler
        )
        return seen.cut_to(n_runs)
