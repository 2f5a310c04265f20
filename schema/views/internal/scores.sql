-- One row per station study and station: the score.
-- key: study, station_id
select * exclude (supposed) from store.case_scores where supposed is null
