"""The components of a record must share one time step."""

from quakehouse.schema.database.tables import Connection
from quakehouse.schema.messages import log

_ODD_ONES = """
with steps as (
    select record_id, time_step_s, count(*) as n, min(load_id) as first_load_id, bool_or(load_id < $first) as is_held
    from store.current_waveforms where not is_raw group by all
),
usual as (
    select record_id, first(time_step_s order by is_held desc, n desc, first_load_id) as usual_s from steps group by all
)
select load_id, file, time_step_s, usual_s
from store.current_waveforms join usual using (record_id) join store.loads using (load_id)
where time_step_s <> usual_s and load_id >= $first and not is_raw
"""


def reject_odd_sampling(con: Connection, first_load_id: int) -> bool:
    """Take back each new waveform whose step differs from the rest of its record. True if there was one."""
    odd = con.execute(_ODD_ONES, {"first": first_load_id}).fetchall()
    for load_id, file, step_s, usual_s in odd:
        reason = f"its time step is {step_s:g} s, and that of the record's other components {usual_s:g} s"
        for table in ("waveforms", "record_claims", "station_claims", "event_claims"):
            con.execute(f"delete from store.{table} where load_id = ?", [load_id])
        con.execute("update store.loads set rows_added = 0, rows_rejected = 1 where load_id = ?", [load_id])
        con.execute(
            "insert into store.findings (load_id, outcome, reason) values (?, 'rejected', ?)", [load_id, reason]
        )
        log.warning(f"{file}: {reason}. File skipped; see data_quality.")
    return bool(odd)
