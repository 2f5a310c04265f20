"""A ground-motion model given as a table: median and sigma on a grid of period, magnitude and distance."""

import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError

_DISTANCES = {"rjb": ("distance_km", "rjb_km"), "rrup": ("rrup_km",), "rhypo": ("rhypo_km",)}
_GRID = ["period_s", "magnitude", "distance_km"]


def read(table: Table) -> Batch:
    distance = next((name for name, columns in _DISTANCES.items() if table.has(columns)), "rjb")
    table.require("a ground-motion model", "period_s", "magnitude", _DISTANCES[distance], "median_g", "sigma_ln")
    ranges = {
        "period_s": (0, 30),
        "magnitude": (0, 10),
        "distance_km": (0, 5000),
        "median_g": (1e-30, 20),
        "sigma_ln": (0.01, 3),
    }
    names = {"distance_km": _DISTANCES[distance]}
    rows = pd.DataFrame(
        {
            name: table.needed(names.get(name, name), table.numbers(names.get(name, name), *span))
            for name, span in ranges.items()
        }
    )
    table.refuse_rejections()
    sizes = rows[_GRID].nunique()
    if len(rows) and (rows.duplicated(_GRID).any() or len(rows) != sizes.prod() or sizes.iloc[1:].min() < 2):
        raise InputFileError(
            f"{table.file} has {len(rows):,} rows for {sizes.period_s} periods, {sizes.magnitude} magnitudes and "
            f"{sizes.distance_km} distances. Give each combination once, with two or more magnitudes and distances."
        )
    return batch_of(
        table,
        "model table",
        [("model_tables", rows.assign(distance=distance))],
        is_synthetic=places.is_synthetic(table),
    )


_KNOWN = ("period_s", "magnitude", sum(_DISTANCES.values(), ()), "median_g", "sigma_ln")
FORMAT = TableFormat("model", by_columns(_KNOWN, ["median_g"]), read)
