"""One response spectrum, with a row for each period."""

import pandas as pd

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.tables import Table, squash
from quakehouse.schema.errors import InputFileError

_PERIOD = ("period_s", "period", "t", "t_s", "periodo")
_ACCELERATION = ("sa_g", "sa", "se", "se_g", "psa", "psa_g", "target_g")
_LARGEST_G, _HIGHEST_USUAL_G = 15.0, 3.0


def read(table: Table) -> Batch:
    table.require("a target spectrum", _PERIOD, _ACCELERATION)
    is_synthetic = places.is_synthetic(table)
    periods_s, sa_g = (
        table.needed_numbers(_PERIOD, 0, 30),
        table.needed_numbers(_ACCELERATION, 1e-7, _LARGEST_G, unit="g"),
    )
    rows = pd.DataFrame({"period_s": periods_s, "sa_g": sa_g})
    reject_repeats(table, rows[["period_s"]], row_hashes(rows), "period")
    table.refuse_rejections()
    table.doubt_unread((*table.asked_for, *places.SITE, *places.LONGITUDE, *places.LATITUDE))
    rows = rows.drop_duplicates()
    if len(rows) == 1:
        raise InputFileError(f"{table.file} has one period. A target spectrum needs two or more.")
    if rows.sa_g.max() > _HIGHEST_USUAL_G:
        table.doubt_file("its values are so high that they look like m/s². If so, add [m/s2] to the column's name")
    return batch_of(table, "target spectrum", [("target_spectra", rows)], is_synthetic=is_synthetic)


def _score(header: set[str]) -> int:
    return 2 * all(header & set(map(squash, names)) for names in (_PERIOD, _ACCELERATION))


FORMAT = TableFormat(kind="target", score=_score, read=read)
