-- One row per record and doubt that the screening has of it. A study leaves such a record out, unless it allows the doubt.
-- Volcanic events are left out of station studies alone, and late triggers only on request.
-- key: record_id, doubt
-- doubt: bad-quality, unprocessed, wrong-gain, volcanic or late-trigger.
-- reason: What was found. A correction of is_trusted, for the record or its station, overrules it.
select record_id, event_id, station_id, doubt, reason, is_synthetic
from store.record_doubts
join store.record_facts using (record_id)
order by record_id, doubt
