"""A ground-motion model given as a table: median and sigma on a grid of period, magnitude, distance and more."""

import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places, vocabulary
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError

# The name of the column tells the type of distance.
_DISTANCE_COLUMNS = {
    "rjb": ("distance_km", "rjb_km"),
    "rrup": ("rrup_km",),
    "rhypo": ("rhypo_km",),
    "repi": ("repi_km",),
}
_ANY_DISTANCE = tuple(name for names in _DISTANCE_COLUMNS.values() for name in names)
_AXES = ("period_s", "magnitude", "distance_km", "depth_km", "vs30_m_s", "mechanism")
_DEPTH, _VS30 = ("depth_km", "hypo_depth_km"), ("vs30_m_s", "vs30")


def _distance_type(table: Table) -> str:
    for distance, names in _DISTANCE_COLUMNS.items():
        if table.has(names):
            return distance
    return "rjb"


def _require_whole_grid(table: Table, rows: pd.DataFrame) -> None:
    """The model is interpolated in magnitude and distance, which takes two of each and no hole."""
    axes = [axis for axis in _AXES if axis in rows]
    sizes = rows[axes].nunique()
    has_each_once = len(rows) == sizes.prod() and not rows.duplicated(axes).any()
    further = "".join(f", by {sizes[axis]} of {axis}" for axis in axes[3:])
    if not has_each_once or min(sizes.magnitude, sizes.distance_km) < 2:
        raise InputFileError(
            f"{table.file} has {len(rows):,} rows for {sizes.period_s} periods, {sizes.magnitude} magnitudes and "
            f"{sizes.distance_km} distances{further}. Give each combination once, with two or more magnitudes and distances."
        )


def read(table: Table) -> Batch:
    distance = _distance_type(table)
    distance_column = _DISTANCE_COLUMNS[distance]
    table.require("a ground-motion model", "period_s", "magnitude", distance_column, "median_g", "sigma_ln")
    is_synthetic = places.is_synthetic(table)
    rows = pd.DataFrame(
        {
            "period_s": table.needed_numbers("period_s", 0, 30),
            "magnitude": table.needed_numbers("magnitude", 0, 10),
            "distance_km": table.needed_numbers(distance_column, 0, 5000),
            "median_g": table.needed_numbers("median_g", 1e-30, 20),
            "sigma_ln": table.needed_numbers("sigma_ln", 0.01, 3),
            "distance": distance,
        }
    )
    if table.has(_DEPTH):
        rows["depth_km"] = table.needed_numbers(_DEPTH, 0, 700)
    if table.has(_VS30):
        rows["vs30_m_s"] = table.needed_numbers(_VS30, 30, 5000)
    if table.has("mechanism"):
        words = table.choice("mechanism", vocabulary.MECHANISMS, "normal, reverse or strike_slip")
        rows["mechanism"] = table.needed("mechanism", words)
    table.refuse_rejections()
    table.doubt_unread(table.asked_for)
    if len(rows):
        _require_whole_grid(table, rows)
    return batch_of(table, "model table", [("model_tables", rows)], is_synthetic=is_synthetic)


FORMAT = TableFormat(
    kind="model",
    score=by_columns(("period_s", "magnitude", _ANY_DISTANCE, "median_g", "sigma_ln"), telling=["median_g"]),
    read=read,
)
