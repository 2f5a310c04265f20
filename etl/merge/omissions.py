"""The records that a newer download no longer lists.

A download is compared with its predecessors: the earlier flatfiles that share a record with it, unless they were
fetched from another archive. It speaks for the span of its origin times, and for the whole of a predecessor of
which it repeats at least half. A record that any other flatfile lists, such as a user's own, is never omitted.
"""

from quakehouse.etl.merge.statements import listed
from quakehouse.schema.database.tables import Connection, column, scalar

_LISTED = f"""
    create or replace temp table _listed as
    with times as (
        select links.event_id, min(origin_time) as origin_time
        from store.event_claims as claims join store.event_links as links on given_id = claims.event_id group by all
    )
    select listed.load_id, command_id, service, record_id, claim_id, label, links.event_id, origin_time
    from ({listed("record")}) as listed
    join store.loads as loads using (load_id)
    join store.record_claims as claims using (claim_id)
    join store.record_links using (claim_id)
    join store.event_links as links on given_id = claims.event_id
    join times on times.event_id = links.event_id
    where kind = 'flatfile'"""
_OMITTED = """
    with download as (from store.loads where load_id = $load),
    own as (from _listed where load_id = $load),
    earlier as (
        select
            *, record_id in (select record_id from own) as is_repeated,
            coalesce(origin_time between (select min(origin_time) from own) and (select max(origin_time) from own), false)
                or event_id in (select event_id from own) as is_in_span
        from _listed
        where load_id < (select command_id from download)
    ),
    judged as (
        select
            load_id,
            bool_or(is_repeated) and coalesce(any_value(service) = (select service from download), true)
                -- Without the user's word, a file that lacks most of the span is an extract, and no new version.
                and ((select is_complete from download) or avg(is_repeated::integer) filter (is_in_span) >= 0.5)
                as is_predecessor,
            avg(is_repeated::integer) >= 0.5 and (select service is null from download) as is_superseded
        from earlier group by all
    ),
    of_command as (select load_id from store.loads where command_id = (select command_id from download))
    select record_id, min(claim_id) as claim_id
    from earlier join judged using (load_id)
    where record_id not in (select record_id from _listed where load_id in (from of_command))
    group by all
    having bool_and(is_predecessor) and bool_or(is_in_span or is_superseded)
        and not bool_or(label in (select label from store.rejected_records where load_id in (from of_command)))"""
_NOT_LISTED = "this download no longer lists it. It stays in use, unless the file is loaded with `complete`"


def update_omissions(con: Connection, first_new_load: int, of_all_loads: bool) -> None:
    """Withdraw what complete loads omit, and note what other new loads do.

    `of_all_loads` is for after a drop or a correction, which may change what an earlier load omitted.
    """
    downloads = con.execute(
        """select load_id, is_complete from store.loads
           where kind = 'flatfile' and (load_id >= ? or (is_complete and ?))
               and command_id > (select min(load_id) from store.loads where kind = 'flatfile')
           order by load_id""",
        [first_new_load, of_all_loads],
    ).fetchall()
    if of_all_loads and scalar(con, "select count(*) from store.omissions"):
        con.execute("delete from store.omissions")
    if downloads:
        con.execute(_LISTED)
    for load_id, is_complete in downloads:
        if is_complete:
            con.execute("delete from store.omissions where load_id = ?", [load_id])
            con.execute(f"insert into store.omissions select $load, claim_id from ({_OMITTED})", {"load": load_id})
        else:
            con.execute(
                f"""insert into store.findings by name
                    select $load as load_id, record_id as subject, 'doubtful' as outcome, $reason as reason
                    from ({_OMITTED}) semi join store.records using (record_id) order by record_id""",
                {"load": load_id, "reason": _NOT_LISTED},
            )


def records_not_listed(con: Connection, first_new_load: int) -> list[str]:
    query = "select distinct subject from store.findings where load_id >= ? and reason = ? order by 1"
    return column(con, query, first_new_load, _NOT_LISTED)
