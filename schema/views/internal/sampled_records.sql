-- One row per record that has the samples of both horizontal components.
-- key: record_id
select record_id, true as has_waveform
from store.current_waveforms
where component <> 'vertical'
group by all
having count(*) = 2
