"""Stores an unchanged row once, however many downloads list it.

A claim that equals a stored one becomes a row of store.repeats, and equal motions are shared through `motion_id`.
A claim belongs to the first load that made it. When that load is dropped, the next one inherits it.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from quakehouse.schema.database.tables import Connection, column, insert

ENTITIES = ("event", "station", "record")
_NOT_CONTENT = {"load_id", "claim_id", "priority", "line", "motion_id"}

_SHARE_MOTIONS = """
    update _new set motion_id = coalesce(
        (select min(motion_id) from store.record_claims as old where old.motion_digest = _new.motion_digest), claim_id
    )
    where motion_digest is not null"""


def _store_claims(con: Connection, entity: str, rows: pa.Table, load_id: int) -> None:
    table = f"store.{entity}_claims"
    con.execute(f"create or replace temp table _new as from {table} limit 0")
    con.register("_rows", rows)
    con.execute("insert into _new by name select *, ? as load_id from _rows", [load_id])
    con.unregister("_rows")
    if entity == "record":
        con.execute("update _new set station_claim_id = old_id from _same_station where station_claim_id = new_id")
        con.execute(_SHARE_MOTIONS)
    content = [name for name in column(con, f"describe {table}") if name not in _NOT_CONTENT]
    is_equal = " and ".join(f'new."{name}" is not distinct from old."{name}"' for name in content)
    con.execute(
        f"""create or replace temp table _same_{entity} as
            select new.claim_id as new_id, min(old.claim_id) as old_id, new.priority
            from _new as new join {table} as old on {is_equal} and new.priority >> 56 = old.priority >> 56
            group by all"""
    )
    con.execute(
        f"insert into store.repeats select ?, '{entity}', old_id, priority from _same_{entity} order by priority",
        [load_id],
    )
    con.execute(
        f"insert into {table} from _new where claim_id not in (select new_id from _same_{entity}) order by claim_id"
    )


def store_once(con: Connection, tables: Iterable[tuple[str, pa.Table]], load_id: int) -> None:
    """Store the claims of a flatfile or station table. Stations come before records, and records before motions."""
    with_new_motions = np.zeros(0, dtype=np.int64)
    for table, rows in tables:
        entity = table.removesuffix("_claims")
        if entity in ENTITIES:
            _store_claims(con, entity, rows, load_id)
        elif entity != "motion":
            insert(con, table, rows, load_id=load_id)
        elif len(with_new_motions):
            is_new = np.isin(rows["claim_id"].to_numpy(), with_new_motions)
            insert(con, table, rows if is_new.all() else rows.filter(is_new), load_id=load_id)
        if entity == "record":
            query = "select claim_id from store.record_claims where load_id = ? and motion_id = claim_id"
            with_new_motions = np.asarray(con.execute(query, [load_id]).fetchnumpy()["claim_id"])


def hand_on(con: Connection, load_ids: list[int]) -> None:
    """Before these loads are deleted: give what other loads repeat of them to the first of those."""
    going = {"going": load_ids}
    for entity in ENTITIES:
        con.execute(
            f"""create or replace temp table _heirs as
                select claim_id, min(repeats.load_id) as load_id, min(repeats.priority) as priority
                from store.repeats as repeats join store.{entity}_claims as claims using (claim_id)
                where entity = '{entity}'
                    and list_contains($going, claims.load_id) and not list_contains($going, repeats.load_id)
                group by all""",
            going,
        )
        con.execute(
            f"""update store.{entity}_claims as claims set load_id = _heirs.load_id, priority = _heirs.priority
                from _heirs where claims.claim_id = _heirs.claim_id;
                delete from store.repeats as repeats using _heirs
                where entity = '{entity}' and (repeats.claim_id, repeats.load_id) = (_heirs.claim_id, _heirs.load_id)"""
        )
    con.execute(
        """update store.motion_claims as motions set load_id = heirs.load_id
           from (
               select motion_id, min(load_id) as load_id from store.record_claims
               where not list_contains($going, load_id) group by all
           ) as heirs
           where motions.claim_id = heirs.motion_id and list_contains($going, motions.load_id)""",
        going,
    )
