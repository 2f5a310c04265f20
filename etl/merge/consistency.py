"""Finds values that a revision left behind: a later file changed one value, but not those derived from it."""

import pandas as pd

from quakehouse.etl.merge.current import CLAIMS
from quakehouse.schema.database.tables import Connection, frame, insert
from quakehouse.schema.messages import log
from quakehouse.schema.units import distance_km

_MOVED_KM = 1.0
# By the keys of a record's claim: the position that its file gave, and the current one.
_POSITIONS = """
    select distinct {keys}, old.longitude as x1, old.latitude as y1, new.longitude as x2, new.latitude as y2, key as subject
    from ({claims}) as old
    join (select {what}_id as key, longitude, latitude from store.{what}s) as new using (key)"""
_STATED = """
    select arg_max(load_id, claims.priority) as load_id, arg_max(station_claim_id, claims.priority) as station_claim_id,
           any_value(event_id) as event_id
    from store.record_claims as claims join store.record_links using (claim_id)
    where coalesce(epicentral_km, hypocentral_km, rjb_km, rrup_km) is not null
    group by record_id"""
# Whatever the motion, RotD50 lies between the larger component over √2 and the components' resultant.
_ROTATED = """
    with revised as (select record_id from store.record_links where is_live group by all having count(*) > 1),
    sides as (
        select
            record_id, max(value) filter (where component = 'h1') as h1, max(value) filter (where component = 'h2') as h2,
            max(value) filter (where component = 'rotd50') as rotd50
        from (
            select record_id, component, ordinate, arg_max(value, priority) as value
            from store.motion_claims join store.record_links using (claim_id) semi join revised using (record_id)
            where is_live and measure = 'sa' and ordinate in (0, 0.2, 1) group by all
        )
        group by record_id, ordinate
    )
    select distinct record_id as subject from sides
    where rotd50 not between 0.95 * greatest(h1, h2) / sqrt(2) and 1.05 * sqrt(h1 * h1 + h2 * h2) and h1 + h2 > 0 order by 1"""


def _moved(con: Connection, what: str, keys: str) -> pd.DataFrame:
    places = frame(con, _POSITIONS.format(claims=CLAIMS[what], what=what, keys=keys))
    places["km"] = distance_km(places.x1, places.y1, places.x2, places.y2)
    if (places := places[places.km > _MOVED_KM]).empty:
        return pd.DataFrame()
    rows = places.merge(frame(con, _STATED)).groupby("subject").km.agg(km="max", n="size").reset_index()
    reasons = [
        f"the {what} has moved {own.km:.0f} km since the distances of {own.n:,} of its records were given. They are still used; load revised ones"
        for own in rows.itertuples()
    ]
    return rows[["subject"]].assign(reason=reasons)


def flag_outdated(con: Connection) -> None:
    reason = (
        "its RotD50 does not fit its horizontals, which came from another load. It is still used; load a revised one"
    )
    found = pd.concat(
        [
            _moved(con, "event", "load_id, event_id"),
            _moved(con, "station", "claim_id as station_claim_id"),
            frame(con, _ROTATED).assign(reason=reason),
        ]
    )
    insert(con, "findings", found, outcome="doubtful")
    if len(found):
        more = f" data_quality has {len(found) - 1:,} more such." if len(found) > 1 else ""
        log.warning(f"{found.subject.iloc[0]}: {found.reason.iloc[0]}.{more}")
