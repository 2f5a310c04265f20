"""Checks that run before a changed file replaces the warehouse. They stand in for foreign keys."""

from quakehouse.schema.database.tables import Connection, scalar, tables_with
from quakehouse.schema.errors import WarehouseError

_OWNERS = {"load_id": "loads", "study": "studies"}
_REFERENCES = [("records", "event_id", "events"), ("records", "station_id", "stations")]
_KEYS = {"events": "event_id", "stations": "station_id", "records": "record_id", "studies": "study"}
# Studies and loads that show in the same views, or that one parameter can name.
_SHARED_NAMES = """
    select study from store.studies as studies join store.loads as loads on study = name
    where studies.kind || ' ' || loads.kind in ('hazard hazard', 'transfer hazard', 'rates sources', 'calibrate model')"""
_LIMITS_RISE = """
    select soft_vs30 <= rock_vs30 and rock_vs30 < hard_vs30 and flat_slope_deg <= steep_slope_deg from store.limits"""


def _check_references(con: Connection) -> None:
    owned = [(table, key, owner) for key, owner in _OWNERS.items() for table in tables_with(con, key) if table != owner]
    used = " union all ".join(
        f"select distinct '{table}' as child, '{key}' as key, '{parent}' as parent, {key}::varchar as id from store.{table}"
        for table, key, parent in owned + _REFERENCES
    )
    parents = {parent: key for _, key, parent in owned + _REFERENCES}
    held = " union all ".join(
        f"select '{parent}' as parent, {key}::varchar as id from store.{parent}" for parent, key in parents.items()
    )
    query = f"select * from ({used}) anti join ({held}) using (parent, id) where id is not null order by all limit 1"
    for table, key, parent, orphan in con.execute(query).fetchall():
        raise WarehouseError(
            f"store.{table} would refer to {key} {orphan}, which store.{parent} lacks. "
            "Nothing was changed. Use `drop()` to remove loads and studies."
        )


def _check_keys(con: Connection) -> None:
    for table, key in _KEYS.items():
        twice = scalar(con, f"select {key} from store.{table} group by all having count(*) > 1 limit 1")
        if twice is not None:
            raise WarehouseError(f"store.{table} would hold {key} {twice} twice. Nothing was changed.")


def _check_scoring_scheme(con: Connection) -> None:
    lost = scalar(con, "select missing from store.missing_weights limit 1")
    if lost is not None:
        raise WarehouseError(
            f"The scores need the row for {lost}. Set its value rather than deleting it. Nothing was changed."
        )
    if not scalar(con, _LIMITS_RISE):
        raise WarehouseError(
            "In store.score_limits, soft, rock and hard Vs30 must rise, as must flat and steep slope. "
            "Nothing was changed."
        )


def _check_names(con: Connection) -> None:
    shared = scalar(con, _SHARED_NAMES)
    if shared is not None:
        raise WarehouseError(f'"{shared}" would name both a study and a load of the same kind. Choose another name.')


def check_integrity(con: Connection) -> None:
    _check_references(con)
    _check_keys(con)
    _check_scoring_scheme(con)
    _check_names(con)
