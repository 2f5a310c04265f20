"""A user's correlations between periods, as rows of period_1_s, period_2_s and rho."""

import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats
from quakehouse.etl.tables import Table

_RANGES = {"period_1_s": (0, 30), "period_2_s": (0, 30), "rho": (-1, 1)}


def read(table: Table) -> Batch:
    table.require("a table of correlations", *_RANGES)
    rows = pd.DataFrame({name: table.needed(name, table.numbers(name, *span)) for name, span in _RANGES.items()})
    table.reject(
        ((rows.period_1_s == rows.period_2_s) & (rows.rho < 0.999)).to_numpy(), "rho of a period with itself is not 1"
    )
    reject_repeats(table, rows[["period_1_s", "period_2_s"]], rows.rho, "pair of periods")
    table.refuse_rejections()
    return batch_of(table, "correlation table", [("correlation_tables", rows)], is_synthetic=places.is_synthetic(table))


FORMAT = TableFormat("correlation", by_columns(_RANGES, _RANGES), read)
