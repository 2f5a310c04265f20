"""Lists of sites, for hazard, and grids of Vs30, for cities."""

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.tables import Table

_NAMES = (*places.SITE, "name", "id")


def read(table: Table) -> Batch:
    table.require("a list of sites", places.LONGITUDE, places.LATITUDE)
    rows = places.named_sites(table, _NAMES).assign(vs30_m_s=table.numbers(places.VS30, 30, 5000))
    table.doubt_unread((_NAMES, places.LONGITUDE, places.LATITUDE, places.VS30, "is_synthetic"))
    reject_repeats(table, rows[["site"]], row_hashes(rows), "site")
    return batch_of(table, "site table", [("sites", rows[table.good])], is_synthetic=places.is_synthetic(table))


FORMAT = TableFormat(
    "sites",
    by_columns((places.SITE, places.LONGITUDE, places.LATITUDE, places.VS30), (*places.SITE, *places.LONGITUDE)),
    read,
)
