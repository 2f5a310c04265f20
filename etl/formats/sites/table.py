"""Lists of sites, for hazard, and grids of Vs30, for cities."""

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.tables import Table

_NAME = (*places.SITE, "name", "id")
_VALUES = (places.LONGITUDE, places.LATITUDE, places.VS30)


def read(table: Table) -> Batch:
    table.require("a list of sites", places.LONGITUDE, places.LATITUDE)
    is_synthetic = places.is_synthetic(table)
    rows = places.named_sites(table, _NAME).assign(vs30_m_s=places.vs30_m_s(table))
    table.doubt_unread((_NAME, *_VALUES, places.SYNTHETIC))
    reject_repeats(table, rows[["site"]], row_hashes(rows), "site")
    return batch_of(table, "site table", [("sites", rows[table.good])], is_synthetic=is_synthetic)


FORMAT = TableFormat(
    kind="sites",
    score=by_columns((places.SITE, *_VALUES), telling=(*places.SITE, *places.LONGITUDE)),
    read=read,
)
