"""What each load changed: the revisions, and the counts of its rows."""

from quakehouse.etl.merge.current import CLAIMS, fields
from quakehouse.schema.database.tables import Connection, replace

_MOTION_CELLS = """
    with disputed as (
        select record_id from store.record_links join store.record_claims using (claim_id)
        group by all having count(distinct coalesce(motion_digest, '')) > 1
    )
    select
        record_id as key, concat_ws(' ', measure, component, ordinate) as field, value::varchar as value,
        load_id, priority
    from store.motion_claims join store.record_links using (claim_id)
    where record_id in (select record_id from disputed)"""


def _cells(con: Connection, entity: str) -> str:
    """One row per claim and non-empty field, for the things that more than one load speaks of."""
    names = fields(con, entity)
    texts = ", ".join(f"{name}::varchar as {name}" for name in names)
    return f"""
        select key, field, value, load_id, priority
        from (
            select key, load_id, priority, {texts} from ({CLAIMS[entity]})
            where priority >= 0  -- an approximate position is no value that a later load revises
            qualify min(load_id) over (partition by key) < max(load_id) over (partition by key)
        )
        unpivot (value for field in ({", ".join(names)}))"""


def _revisions(entity: str, cells: str) -> str:
    return f"""
        with by_load as (
            select key, field, load_id, arg_max(value, priority) as value, max(priority) as priority
            from ({cells}) group by all
        ),
        first_loads as (select key, min(load_id) as first_load_id from ({CLAIMS[entity]}) group by all),
        standing as (
            select * from by_load
            qualify priority = max(priority) over (partition by key, field order by load_id)
        ),
        compared as (
            select
                key, field, value as new_value, load_id as new_load_id,
                lag(value) over loads as old_value, lag(load_id) over loads as old_load_id
            from standing
            window loads as (partition by key, field order by load_id)
        )
        select '{entity}' as entity, compared.*
        from compared join first_loads using (key)
        where new_value is distinct from old_value and new_load_id > first_load_id"""


def rebuild_history(con: Connection) -> None:
    cells = {entity: _cells(con, entity) for entity in CLAIMS}
    cells["record"] += f" union all ({_MOTION_CELLS})"
    replace(con, "revisions", " union all ".join(f"({_revisions(*pair)})" for pair in cells.items()))


def count_rows(con: Connection, load_id: int, kind: str) -> tuple[int, int, int]:
    """How many of a load's stored rows were new, changed something, and changed nothing.

    An approximate position is a second claim of its row, with a negative priority, and is not counted.
    """
    entity = "station" if kind == "stations" else "record"
    revised = "in (select key from store.revisions where new_load_id = $load and entity = '{}')"
    changed = f"key {revised.format(entity)}"
    if entity == "record":
        changed += f""" or event_id {revised.format("event")} or station_claim_id in (
            select claim_id from store.station_links where station_id {revised.format("station")})"""
    ((added, revising, total),) = con.execute(
        f"""with claims as (
                select *, load_id = min(load_id) over (partition by key) as is_new from ({CLAIMS[entity]})
            )
            select count(*) filter (is_new), count(*) filter (not is_new and ({changed})), count(*)
            from claims where load_id = $load and priority >= 0""",
        {"load": load_id},
    ).fetchall()
    return added, revising, total - added - revising
