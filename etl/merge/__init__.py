"""Derives the archive's current state, and its history, from the claims of all loads.

Everything is rebuilt from the claims, so dropping a load restores what stood before it, and
matches do not depend on which file came first.
"""

from quakehouse.etl.merge.consistency import flag_outdated
from quakehouse.etl.merge.current import rebuild_current
from quakehouse.etl.merge.history import rebuild_history
from quakehouse.etl.merge.identity import link_records, link_stations
from quakehouse.schema.database.tables import Connection


def rebuild(con: Connection) -> None:
    con.execute("delete from store.findings where load_id is null and study is null")
    link_stations(con)
    link_records(con)
    rebuild_current(con)
    rebuild_history(con)
    flag_outdated(con)
