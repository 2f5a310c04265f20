"""Derives the archive's current state, and its history, from the claims of all loads and the user's corrections.

The result depends only on what is in force, so dropping a load restores what stood before it. Only the keys that
have heard something new are merged again.
"""

from quakehouse.etl.merge import current, identity
from quakehouse.etl.merge.omissions import update_omissions
from quakehouse.schema.database.tables import (
    ARCHIVE_RULES_KEY,
    Connection,
    forget_merged,
    meta,
    set_meta,
    synchronise,
    temporary,
)

# Raise it when a release merges the same claims differently. Warehouses are then merged anew as they are opened.
_RULES_VERSION = "2"
_NO_LOAD = 2**31 - 1

_DORMANT_CORRECTIONS = """
    with known as (
        select entity, key as id from store.merge_signatures
        union all select entity, alias from store.aliases
        union all select 'event', given_id from store.event_links
    ),
    named as (
        select load_id, entity, subject as id from store.corrections
        union select load_id, entity, value from store.corrections where action in ('same_as', 'distinct_from')
    )
    select id, 'correction ' || load_id || ' has no effect while the archive lacks this ' || entity
    from named anti join known using (entity, id)"""
_HIDDEN_WAVEFORMS = """
    select record_id, 'the unprocessed waveform ' || file || ' is passed over, since the record has a processed one'
    from store.waveforms as waveforms
    join store.record_claims using (claim_id) join store.record_links using (claim_id)
    join store.loads as loads on loads.load_id = waveforms.load_id
    semi join (from store.best_waveforms where not is_raw) using (record_id, component)
    where processing = 'none'"""


def merge(con: Connection, first_new_load: int = _NO_LOAD, has_changed_the_past: bool = False) -> None:
    """Bring events, stations, records and their history up to date.

    `has_changed_the_past` is for a drop or a correction, after which earlier loads may mean something else.
    """
    doubts = identity.link(con)
    update_omissions(con, first_new_load, has_changed_the_past)
    current.merge_stations(con)
    current.merge_events(con)
    current.merge_records(con)
    current.settle_events(con)
    temporary(con, "_doubts", "subject varchar, reason varchar", [(doubt.subject, doubt.reason) for doubt in doubts])
    findings = f"""select 'identity' as topic, 'doubtful' as outcome, * from (from _doubts union all ({_DORMANT_CORRECTIONS}))
                   union all select 'identity', 'left_out', * from ({_HIDDEN_WAVEFORMS})"""
    synchronise(con, "findings", findings, where="topic = 'identity'")


def has_todays_rules(con: Connection) -> bool:
    return meta(con, ARCHIVE_RULES_KEY) == _RULES_VERSION


def adopt_todays_rules(con: Connection) -> None:
    forget_merged(con)
    if con.execute("select 1 from store.station_claims limit 1").fetchall():
        merge(con, has_changed_the_past=True)
    set_meta(con, ARCHIVE_RULES_KEY, _RULES_VERSION)
