"""A user's correlations between periods, as rows of period_1_s, period_2_s and rho."""

import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats
from quakehouse.etl.tables import Table

_COLUMNS = ("period_1_s", "period_2_s", "rho")
_ROUNDED_ONE = 0.999


def read(table: Table) -> Batch:
    table.require("a table of correlations", *_COLUMNS)
    is_synthetic = places.is_synthetic(table)
    rows = pd.DataFrame(
        {
            "period_1_s": table.needed_numbers("period_1_s", 0, 30),
            "period_2_s": table.needed_numbers("period_2_s", 0, 30),
            "rho": table.needed_numbers("rho", -1, 1),
        }
    )
    is_diagonal = rows.period_1_s == rows.period_2_s
    table.reject((is_diagonal & (rows.rho < _ROUNDED_ONE)).to_numpy(), "rho of a period with itself is not 1")
    reject_repeats(table, rows[["period_1_s", "period_2_s"]], rows.rho.to_numpy(), "pair of periods")
    table.refuse_rejections()
    table.doubt_unread(table.asked_for)
    return batch_of(table, "correlation table", [("correlation_tables", rows)], is_synthetic=is_synthetic)


FORMAT = TableFormat(kind="correlation", score=by_columns(_COLUMNS, telling=_COLUMNS), read=read)
