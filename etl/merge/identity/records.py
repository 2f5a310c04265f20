"""Which claims speak of the same record."""

import pandas as pd

from quakehouse.etl.merge.identity.groups import Verdict, group
from quakehouse.schema.database.tables import Connection, synchronise

# A record is event, station, location and instrument. A claim that names no instrument belongs to
# the accelerometer's record when there is just one. The record keeps the name that its first
# flatfile row gave it, so that later loads do not rename what suites refer to.
_NAMED = """
create or replace temp table _named as
with placed as (
    select
        claims.claim_id, claims.load_id, priority, label, events.event_id, stations.station_id, location, instrument,
        (events.given_id <> events.event_id)::integer + (stations.given_id <> stations.station_id)::integer as n_aliases
    from store.record_claims as claims
    join store.station_links as stations on stations.claim_id = claims.station_claim_id
    join store.event_links as events on events.given_id = claims.event_id
),
accelerometers as (
    select event_id, station_id, location, min(instrument) as only_instrument
    from placed
    where substr(instrument, 2, 1) in ('N', 'G', 'L')
    group by all
    having count(distinct instrument) = 1
),
keyed as (
    select placed.*, coalesce(instrument, only_instrument, '') as sensor
    from placed
    left join accelerometers using (event_id, station_id, location)
),
named as (
    select
        *,
        first_value(label) over (
            partition by event_id, station_id, location, sensor order by priority >> 56 desc, load_id, n_aliases, priority
        ) as name
    from keyed
)
select
    claim_id, label,
    case
        when regexp_full_match(label, 'RSN[0-9]+') then label
        when min(station_id) over by_name = max(station_id) over by_name or name like 'RSN%' then name
        else name || '@' || split_part(station_id, '@', -1)
    end as record_id
from named
window by_name as (partition by name)
"""
# A label that several records bear, for want of a network, is an alias of none.
_ALIASES = """
    select label as alias, min(record_id) as key, 'they have the same event, station and instrument' as evidence
    from _named
    group by label
    having min(record_id) = max(record_id) and label not in (select record_id from _named)"""


def _follow_rulings(con: Connection, rulings: list[Verdict]) -> pd.DataFrame:
    """Merge the records that a user has called one. Returns their aliases."""
    typed = [name for ruling in rulings for name in (ruling.first, ruling.second)]
    query = """select label, min(record_id) from _named where list_contains($ids, label) group by all
               union all select record_id, record_id from _named where list_contains($ids, record_id)"""
    known = dict(con.execute(query, {"ids": typed}).fetchall()) if typed else {}
    live = [
        Verdict(known[ruling.first], known[ruling.second], ruling.finding, ruling.evidence)
        for ruling in rulings
        if ruling.first in known and ruling.second in known
    ]
    aliases = group("record", sorted(set(known.values())), [], live).aliases
    for alias in aliases:
        con.execute("update _named set record_id = ? where record_id = ?", [alias.key, alias.alias])
    return pd.DataFrame(aliases, columns=["alias", "key", "evidence", "is_listed"])


def link_records(con: Connection, rulings: list[Verdict]) -> pd.DataFrame:
    """Bring store.record_links up to date, and return the records' aliases."""
    con.execute(_NAMED)
    ruled = _follow_rulings(con, rulings)
    synchronise(con, "record_links", "select claim_id, record_id from _named")
    by_key = con.execute(_ALIASES).df().assign(is_listed=True)
    return pd.concat([ruled, by_key]).drop_duplicates("alias")
