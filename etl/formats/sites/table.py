"""Lists of sites, for hazard, and grids of Vs30, for cities."""

from quakehouse.etl.formats.batch import Batch, TableFormat, batch_of, by_columns
from quakehouse.etl.formats.common import places
from quakehouse.etl.formats.common.claims import reject_repeats, row_hashes
from quakehouse.etl.formats.loose import knowing
from quakehouse.etl.tables import Table

_NAME = (*places.SITE, "name", "id")
_VALUES = (places.LONGITUDE, places.LATITUDE, places.VS30)
_OF_SITE_MODELS = ("vs30measured", "z1pt0", "z2pt5", "backarc", "depth", "elevation", "height", "altitude")  # not read


def read(table: Table) -> Batch:
    table.require("a list of sites", places.LONGITUDE, places.LATITUDE)
    is_synthetic = places.is_synthetic(table)
    rows = places.named_sites(table, _NAME).assign(vs30_m_s=places.vs30_m_s(table))
    table.doubt_unread((_NAME, *_VALUES, places.SYNTHETIC, "sites"))
    reject_repeats(table, rows[["site"]], row_hashes(rows), "site")
    return batch_of(table, "site table", [("sites", rows[table.good])], is_synthetic=is_synthetic)


FORMAT = TableFormat(
    kind="sites",
    score=by_columns((places.SITE, *_VALUES), telling=(*places.SITE, *places.LONGITUDE)),
    read=read,
    knows=knowing("sites", _NAME, *_VALUES, _OF_SITE_MODELS),
)
