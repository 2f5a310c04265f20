"""Shear-wave velocity profiles, with a row for each layer. They give Vs30, the depth of bedrock and the ground type."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of
from quakehouse.etl.formats.common.vocabulary import SYNTHETIC_NETWORK, split_station_id, upper_codes
from quakehouse.etl.formats.stations.table import PRECEDENCE
from quakehouse.etl.tables import Table, squash
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

_VS = ("vs_m_s", "vs", "shear_velocity_m_s", "s_wave_velocity_m_s")
_TOP = ("depth_top_m", "depth_top", "top_m", "top", "top_depth_m", "from_m")
_BOTTOM = ("depth_bottom_m", "depth_bottom", "bottom_m", "bottom", "bottom_depth_m", "to_m")
_THICKNESS = ("thickness_m", "thickness", "spessore_m", "spessore")
_STATION, _NETWORK = ("station", "station_code"), ("network", "network_code")

_AVERAGED_M = 30.0
_SHALLOWEST_M = 10.0  # a profile that ends above this says too little of Vs30
_JOINT_TOLERANCE_M = 0.051
_BEDROCK_M_S = 800
# EN 1998-1, Table 3.1: the lowest Vs30 of each ground type. E is 5 to 20 m of C or D on bedrock.
_GROUND_TYPES = {"B": 360, "C": 180, "D": 0}
_TYPE_E_DEPTHS_M = (5, 20)


@dataclass(frozen=True)
class Profile:
    tops_m: Floats
    velocities_m_s: Floats
    depth_m: float  # infinite if the last layer is a half-space

    def mean_velocity_m_s(self, down_to_m: float) -> float:
        """Depth over travel time. Below the profile its last velocity goes on: the first rule of Boore (2004)."""
        thicknesses_m = np.diff(np.minimum([*self.tops_m, np.inf], down_to_m))
        return float(down_to_m / (thicknesses_m / self.velocities_m_s).sum())

    @property
    def bedrock_depth_m(self) -> float:
        """Where the velocity reaches 800 m/s for good. NaN if it does not."""
        n_above = np.flatnonzero(self.velocities_m_s < _BEDROCK_M_S).max(initial=-1) + 1
        return float(self.tops_m[n_above]) if n_above < len(self.tops_m) else np.nan

    @property
    def ec8_class(self) -> str:
        vs30_m_s, bedrock_m = self.mean_velocity_m_s(_AVERAGED_M), self.bedrock_depth_m
        if (
            _TYPE_E_DEPTHS_M[0] <= bedrock_m <= _TYPE_E_DEPTHS_M[1]
            and self.mean_velocity_m_s(bedrock_m) < _GROUND_TYPES["B"]
        ):
            return "E"
        return "A" if vs30_m_s > _BEDROCK_M_S else next(name for name, low in _GROUND_TYPES.items() if vs30_m_s >= low)


def _layers(table: Table) -> pd.DataFrame:
    if not (table.has(_STATION) or table.options.station):
        raise InputFileError(
            f"{table.file} is a velocity profile without a column station. Add one, or give `station`."
        )
    layers = pd.DataFrame(
        {
            "top": table.numbers(_TOP, 0, 10_000),
            "bottom": table.numbers(_BOTTOM, 0, 10_000),
            "thickness": table.numbers(_THICKNESS, 0, 10_000),
            "vs": table.needed_numbers(_VS, 30, 5000),
        }
    )
    if table.options.station:
        layers["network"], layers["station"] = split_station_id(table.options.station.upper())
    else:
        layers["network"] = upper_codes(table.codes(_NETWORK))
        layers["station"] = table.needed(_STATION, upper_codes(table.codes(_STATION)))
    table.refuse_rejections()
    return layers


def _profile(table: Table, layers: pd.DataFrame) -> Profile:
    """Layers are placed by their tops, bottoms or thicknesses. A last one without an end is a half-space."""
    layers = layers.sort_values(["top", "bottom"], kind="stable")
    tops_m, depth_m = [], 0.0
    for layer, next_top in zip(layers.itertuples(), layers.top.shift(-1), strict=True):
        if np.isinf(depth_m) or abs(layer.top - depth_m) > _JOINT_TOLERANCE_M or layer.bottom <= depth_m:
            raise table.stop(
                layer.Index, "this layer does not start where the one above it ends, or at the surface. Correct it."
            )
        tops_m.append(depth_m)
        ends_m = (layer.bottom, depth_m + (layer.thickness or np.nan), next_top, np.inf)
        depth_m = next(end for end in ends_m if not np.isnan(end))
    return Profile(np.array(tops_m), layers.vs.to_numpy(), depth_m)


def _row(table: Table, station: str, profile: Profile) -> dict[str, object]:
    is_extended, is_too_shallow = profile.depth_m < _AVERAGED_M, profile.depth_m < _SHALLOWEST_M
    if is_extended:
        outcome = (
            "too shallow for a Vs30"
            if is_too_shallow
            else "so its last layer was extended, and its Vs30 counts as inferred"
        )
        table.doubt_file(f"the profile of {station} ends at {profile.depth_m:g} m, {outcome}")
    elif np.isinf(profile.depth_m) and profile.tops_m[-1] < _AVERAGED_M:
        table.doubt_file(
            f"the last layer of {station}, from {profile.tops_m[-1]:g} m, has no end, and was taken as measured to 30 m"
        )
    return {
        "depth_m": profile.depth_m if np.isfinite(profile.depth_m) else np.nan,
        "vs30_m_s": np.nan if is_too_shallow else round(profile.mean_velocity_m_s(_AVERAGED_M), 1),
        "is_extended": is_extended,
        "bedrock_depth_m": profile.bedrock_depth_m,
        "ec8_class": None if is_too_shallow else profile.ec8_class,
        "tops_m": profile.tops_m,
        "velocities_m_s": profile.velocities_m_s,
    }


def read(table: Table) -> Batch:
    by_station = _layers(table).groupby(["network", "station"], dropna=False)
    table.doubt_unread(table.asked_for, like="vs|depth|thick")
    profiles = pd.DataFrame(
        {"network": network, "station": station} | _row(table, station, _profile(table, layers))
        for (network, station), layers in by_station
    )
    if len(twice := profiles.station[profiles.station.duplicated()]):
        table.doubt_file(f"the layers of {twice.iloc[0]} are of several networks, and so make several profiles")
    batch = batch_of(table, "velocity profile", [])
    profiles = profiles.astype({"network": "str"})
    claims = profiles[["network", "station", "vs30_m_s"]].assign(
        vs30_method=profiles.is_extended.map({True: "inferred", False: "measured"}).where(profiles.vs30_m_s.notna()),
        is_synthetic=profiles.network == SYNTHETIC_NETWORK,
        priority=PRECEDENCE,
        claim_id=profiles.index,
    )
    batch.tables, batch.rows_read = [("station_claims", claims), ("profiles", profiles)], len(profiles)
    batch.is_synthetic = bool(claims.is_synthetic.any())
    return batch


def _score(header: set[str]) -> int:
    def has(*names: str) -> bool:
        return not header.isdisjoint(map(squash, names))

    return 20 if has(*_VS) and has(*_TOP, *_BOTTOM, *_THICKNESS) else 0


FORMAT = TableFormat("stations", _score, read)
