"""A summary of what a warehouse holds."""

from pathlib import Path

from quakehouse.schema.database.migrate import FORMAT_VERSION
from quakehouse.schema.database.query import as_table
from quakehouse.schema.database.tables import Connection, scalar
from quakehouse.schema.messages import count

_COUNTED = {
    "event": "events",
    "station": "stations",
    "record": "store.records",
    "reference station": "reference_stations",
}
_LISTS = {
    "Loads (the last 20; see the view loads)": """
        select * from (
            select load_id, name, kind, date_trunc('second', loaded_at) as loaded_at, rows_added as added,
                   rows_changed as changed, rows_unchanged as unchanged, rows_rejected as rejected, is_synthetic, is_in_force
            from loads order by load_id desc limit 20
        ) order by load_id""",
    "Studies": """select study, kind, date_trunc('second', run_at) as run_at, is_stale, is_synthetic, stale_reason
                  from studies""",
    "Findings (see the view data_quality)": "select outcome, count(*) as rows from data_quality group by all order by 1",
}


def describe(con: Connection, path: Path) -> str:
    counts = ", ".join(count(scalar(con, f"select count(*) from {view}"), noun) for noun, view in _COUNTED.items())
    parts = [f"{path} (format {FORMAT_VERSION}, {path.stat().st_size / 1e6:,.0f} MB): {counts}."]
    for title, query in _LISTS.items():
        if rows := con.execute(query).fetchall():
            parts.append(f"{title}\n{as_table([column[0] for column in con.description], rows)}")
    return "\n\n".join(parts)
