"""Compares the motions of the changed records that have several versions. They are too many to leave the database."""

from dataclasses import astuple, dataclass

from quakehouse.etl.merge.statements import Statement
from quakehouse.schema.database.tables import Connection, scalar, temporary

# Two printings of one value differ by no more than this share, or than this amount in the archives' units.
_ROUNDED_SHARE = 0.02
_ROUNDED_AMOUNT = 0.005

_VERSIONS = """
    create or replace temp table _versions as
    select key, motion_id, said.load_id, said.priority, processing is distinct from 'none' as is_processed
    from _statements as said semi join _changed using (key) join store.record_claims using (claim_id)
    where motion_id is not null
    qualify min(motion_id) over (partition by key) < max(motion_id) over (partition by key)
        or min(said.load_id) over (partition by key) > (select min(load_id) from _statements as first where first.key = said.key);
    create or replace temp table _cells as
    select claim_id as motion_id, measure, component, ordinate, value from store.motion_claims
    where claim_id in (select motion_id from _versions)"""
_DISAGREEMENTS = f"""
    with pairs as (
        select distinct one.motion_id as one_id, other.motion_id as other_id
        from _versions as one join _versions as other using (key) where one.motion_id < other.motion_id
    )
    select distinct one_id, other_id
    from pairs
    join _cells as one on one.motion_id = one_id
    join _cells as other
        on other.motion_id = other_id and (one.measure, one.component, one.ordinate) = (other.measure, other.component, other.ordinate)
    where abs(one.value - other.value) > greatest({_ROUNDED_AMOUNT}, {_ROUNDED_SHARE} * one.value)"""
_HISTORY = """
    insert into store.revisions by name
    with given as (
        select key, measure, component, ordinate, value, load_id, (is_processed, load_id, priority) as rank
        from _versions join _cells using (motion_id)
    ),
    emptied as (
        select key, measure, component, ordinate, null as value, load_id, (true, load_id, 0::bigint) as rank
        from _replacements join _cells on motion_id = old_id
    ),
    by_load as (
        select key, measure, component, ordinate, load_id, first(value order by rank desc) as value, max(rank) as rank
        from (from given union all from emptied) group by all
    ),
    standing as (
        from by_load qualify rank = max(rank) over (partition by key, measure, component, ordinate order by load_id)
    ),
    compared as (
        select
            key, concat_ws(' ', measure, component, ordinate) as field, value::varchar as new_value, load_id as new_load_id,
            lag(value::varchar) over loads as old_value, lag(load_id) over loads as old_load_id
        from standing
        window loads as (partition by key, measure, component, ordinate order by load_id)
    )
    select 'record' as entity, compared.*
    from compared join (select key, min(load_id) as first_load_id from _statements group by all) using (key)
    where new_value is distinct from old_value and new_load_id > first_load_id"""
# Whatever the motion, RotD50 lies between the larger component over √2 and the components' resultant.
_MIXTURES = """
    insert into store.findings by name
    with standing as (
        select record_id, component, ordinate, arg_max(value, layer) as value
        from store.record_motions join _cells using (motion_id)
        where record_id in (select key from _versions) and measure = 'sa' and ordinate in (0, 0.2, 1)
        group by all
    ),
    sides as (
        select
            record_id, max(value) filter (component = 'h1') as h1, max(value) filter (component = 'h2') as h2,
            max(value) filter (component = 'rotd50') as rotd50
        from standing group by record_id, ordinate
    )
    select distinct
        'records' as topic, record_id as subject, 'doubtful' as outcome,
        'its RotD50 does not fit its horizontals, which came from another load. It is still used; load a revised one' as reason
    from sides
    where rotd50 not between 0.95 * greatest(h1, h2) / sqrt(2) and 1.05 * sqrt(h1 * h1 + h2 * h2) and h1 + h2 > 0"""


@dataclass(frozen=True)
class Replacement:
    """A load has replaced a record's motions whole."""

    key: str
    old_id: int
    load_id: int

    @classmethod
    def of(cls, key: str, old: Statement, new: Statement) -> "Replacement":
        return cls(key, old.values["motion_id"], new.load_id)


def _has_versions(con: Connection) -> bool:
    return bool(scalar(con, "select count(*) from _versions"))


def disagreements(con: Connection) -> set[tuple[int, int]]:
    """The pairs of motions, in both orders, that differ in a value that both have. Call it before the others here."""
    con.execute(_VERSIONS)
    pairs = con.execute(_DISAGREEMENTS).fetchall() if _has_versions(con) else []
    return {*pairs, *((other, one) for one, other in pairs)}


def add_history(con: Connection, replacements: list[Replacement]) -> None:
    if _has_versions(con):
        temporary(con, "_replacements", "key varchar, old_id bigint, load_id integer", list(map(astuple, replacements)))
        con.execute(_HISTORY)


def doubt_mixtures(con: Connection) -> None:
    """Name the records whose horizontals and RotD50, from two files with no value in common, contradict each other."""
    if _has_versions(con):
        con.execute(_MIXTURES)
