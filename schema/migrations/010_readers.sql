-- What the readers of further formats store.

-- Raised when a release reads the same file differently.
alter table store.loads add column reader_version integer default 1;

alter table store.record_claims add column is_pulse boolean;
alter table store.records add column is_pulse boolean;

-- rjb or rrup. OpenQuake, from which every loaded disaggregation comes, bins by the distance to the rupture.
alter table store.hazard_bins add column distance_type varchar default 'rjb';
update store.hazard_bins set distance_type = 'rrup' where load_id is not null;
alter table store.zone_scenarios add column distance_type varchar default 'rjb';
