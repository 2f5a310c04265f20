"""Checks that run before a changed file replaces the warehouse. They stand in for foreign keys."""

from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.tables import Connection, scalar, tables_with

_OWNERS = {"load_id": "loads", "study": "studies"}
_REFERENCES = [("records", "event_id", "events"), ("records", "station_id", "stations")]
_KEYS = {"events": "event_id", "stations": "station_id", "records": "record_id", "studies": "study"}
# Studies and loads that show in the same views, or that one parameter can name.
_SHARED_NAMES = """
    select study from store.studies as studies join store.loads as loads on study = name
    where studies.kind || ' ' || loads.kind in ('hazard hazard', 'transfer hazard', 'rates sources', 'calibrate model')"""


def check(con: Connection) -> None:
    owned = [(table, key, owner) for key, owner in _OWNERS.items() for table in tables_with(con, key) if table != owner]
    for table, key, parent in owned + _REFERENCES:
        orphan = scalar(
            con,
            f"select {key} from store.{table} anti join store.{parent} using ({key}) where {key} is not null limit 1",
        )
        if orphan is not None:
            raise QuakehouseError(
                f"store.{table} would refer to {key} {orphan}, which store.{parent} lacks. "
                "Nothing was changed. Use `quakehouse drop` to remove loads and studies."
            )
    for table, key in _KEYS.items():
        twice = scalar(con, f"select {key} from store.{table} group by all having count(*) > 1 limit 1")
        if twice is not None:
            raise QuakehouseError(f"store.{table} would hold {key} {twice} twice. Nothing was changed.")
    lost = scalar(con, "select missing from store.missing_weights limit 1")
    if lost is not None:
        raise QuakehouseError(
            f"The scores need the row for {lost}. Set its value rather than deleting it. Nothing was changed."
        )
    if not scalar(
        con,
        "select soft_vs30 <= rock_vs30 and rock_vs30 < hard_vs30 and flat_slope_deg <= steep_slope_deg from store.limits",
    ):
        raise QuakehouseError(
            "In store.score_limits, soft, rock and hard Vs30 must rise, as must flat and steep slope. Nothing was changed."
        )
    shared = scalar(con, _SHARED_NAMES)
    if shared is not None:
        raise QuakehouseError(f'"{shared}" would name both a study and a load of the same kind. Choose another name.')
