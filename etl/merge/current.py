"""The current value of each field: its last non-empty claim, by priority."""

from quakehouse.schema.database.tables import Connection, column, replace

_BOOKKEEPING = {"load_id", "claim_id", "priority", "line", "label", "station_claim_id", "motion_digest"}
# A qualifier holds only for the value that it came with: a new Vs30 is not measured because the old one was.
_QUALIFIERS = {
    "vs30_method": "vs30_m_s",
    "geo_map_scale": "geo_ec8",
    "hv_type": "hv_shape",
    "within_band": "cluster",
}

CLAIMS = {
    "event": "select event_id as key, * from store.event_claims",
    "station": "select station_id as key, claims.* from store.station_claims as claims join store.station_links using (claim_id)",
    "record": """select record_id as key, claims.* from store.record_claims as claims
                 join store.record_links using (claim_id)""",
}


def fields(con: Connection, entity: str) -> list[str]:
    """The columns in which a claim says something of its event, station or record."""
    return [name for name in column(con, f"describe store.{entity}_claims") if name not in _BOOKKEEPING]


def _latest(names: list[str]) -> str:
    """DuckDB's arg_max skips empty values, which is how an empty cell erases nothing."""
    return ", ".join(f"arg_max({name}, priority) as {name}" for name in names) + ", max(load_id) as load_id"


def _stations(con: Connection) -> str:
    plain = [name for name in fields(con, "station") if name not in _QUALIFIERS]
    qualified = ", ".join(
        f"""arg_max(claims.{name}, priority) filter (
                where claims.{value} = latest.{value} or (claims.{value} is null and priority > coalesce({value}_since, -1))
            ) as {name}"""
        for name, value in _QUALIFIERS.items()
    )
    since = ", ".join(
        f"min(priority) filter (where claims.{value} = latest.{value}) as {value}_since"
        for value in _QUALIFIERS.values()
    )
    return f"""
        with claims as ({CLAIMS["station"]}),
        latest as (select key, {_latest(plain)} from claims group by key),
        since as (select key, {since} from claims join latest using (key) group by key),
        qualifiers as (select key, {qualified} from claims join latest using (key) join since using (key) group by key)
        select
            key as station_id, * exclude (key, vs30_m_s, vs30_method, vs30_slope_m_s),
            coalesce(vs30_m_s, vs30_slope_m_s) as vs30_m_s,
            case when vs30_m_s is not null then vs30_method when vs30_slope_m_s is not null then 'topography' end
                as vs30_method
        from latest join qualifiers using (key)
        order by key"""


def _records(con: Connection) -> str:
    return f"""
        with latest as (
            select key, {_latest([*fields(con, "record"), "station_claim_id"])}
            from ({CLAIMS["record"]}) group by key
        )
        select
            key as record_id, event_id, station_id, location, instrument, archive, sensor_depth_m, is_borehole,
            epicentral_km, hypocentral_km, rjb_km, rrup_km, is_late_triggered, load_id, vertical_highpass_hz,
            greatest(h1_highpass_hz, h2_highpass_hz) as highpass_hz,
            least(nullif(h1_lowpass_hz, 0), nullif(h2_lowpass_hz, 0)) as lowpass_hz
        from latest join store.station_links as links on links.claim_id = station_claim_id
        order by key"""


def _events(con: Connection) -> str:
    return f"""
        with latest as (select {_latest(fields(con, "event"))} from store.event_claims group by event_id),
        synthetic as (
            select event_id from store.records join store.stations using (station_id)
            group by all having bool_and(is_synthetic)
        )
        select
            *, coalesce(emec_mw, mw, ml) as magnitude,
            case when emec_mw is not null then 'EMEC_Mw' when mw is not null then 'Mw' when ml is not null then 'ML' end
                as magnitude_type,
            event_id in (select event_id from synthetic) as is_synthetic
        from latest
        order by event_id"""


def rebuild_current(con: Connection) -> None:
    replace(con, "stations", _stations(con))
    replace(con, "records", _records(con))
    replace(con, "events", _events(con))
