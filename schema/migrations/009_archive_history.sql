-- Identity, corrections and withdrawals in the archive; rows that are stored once; and the screening of records.

-- A complete load lists every record of its span. `service` is the archive that a load was fetched from.
alter table store.loads add column is_complete boolean default false;
alter table store.loads add column service varchar;
alter table store.loads add column why varchar;  -- the reason that a user gave for a correction

-- A finding that belongs to neither a load nor a study is rebuilt with the others of its topic.
alter table store.findings add column topic varchar;
update store.findings set topic = if(reason like 'the waveform''s spectrum%', 'waveforms', 'identity')
where load_id is null and study is null;

alter table store.event_claims add column is_volcanic boolean;
alter table store.events add column is_volcanic boolean;
alter table store.stations add column is_trusted boolean;

-- `processing` is manual, automatic or none. `motion_id` is the claim_id under which store.motion_claims holds
-- the record's motions: its own, or that of an earlier claim with the same motions.
alter table store.record_claims add column quality_class varchar;
alter table store.record_claims add column processing varchar;
alter table store.record_claims add column motion_id bigint;
update store.record_claims set motion_id = claim_id where motion_digest is not null;
alter table store.records add column quality_class varchar;
alter table store.records add column processing varchar;
alter table store.records add column is_trusted boolean;

-- A load that says exactly what an earlier one said stores a repeat, and no second claim.
create table store.repeats (
    load_id integer not null, entity enum ('event', 'station', 'record') not null,
    claim_id bigint not null, priority bigint not null
);

-- The rows of a flatfile that name a record but were rejected. They show that it has not been withdrawn.
create table store.rejected_records (load_id integer not null, label varchar not null);

-- `action` is set, same_as, distinct_from or withdraw. `value` is the field's new value, or the other id.
create table store.corrections (
    load_id integer not null, entity varchar not null, subject varchar not null, action varchar not null,
    field varchar, value varchar
);

-- The tables below are derived from the claims and corrections.

-- Three horizontal amplitudes of each set of motions, in cm/s², by which equal recordings are recognised.
create table store.motion_peaks (motion_id bigint not null, pga float, sa_short float, sa_medium float);

create table store.event_links (given_id varchar not null, event_id varchar not null);
alter table store.station_links add column given_id varchar;

-- An alias that is not listed is a spelling that still resolves, though nothing ever went by it.
create table store.aliases (
    entity varchar not null, alias varchar not null, key varchar not null, evidence varchar not null,
    is_listed boolean not null
);

-- The motions that stand for a record. Where they overlap, the highest `layer` holds.
create table store.record_motions (record_id varchar not null, motion_id bigint not null, layer integer not null);
insert into store.record_motions
select record_id, claim_id, row_number() over (partition by record_id order by priority)
from store.record_links where is_live;
alter table store.record_links drop column is_live;
alter table store.record_links drop column priority;

-- The records that a complete load no longer lists.
create table store.omissions (load_id integer not null, claim_id bigint not null);

-- A digest of all that a key's row was merged from. A key is merged again only when it differs.
create table store.merge_signatures (entity varchar not null, key varchar not null, signature ubigint not null);

alter table store.revisions alter column new_value drop not null;

create table store.station_conflicts (
    station_id varchar not null, field varchar not null, value varchar not null, other_value varchar not null,
    other_qualifier varchar, table_load_id integer not null, other_load_id integer not null
);

create table store.record_doubts (record_id varchar not null, doubt varchar not null, reason varchar not null);

-- What tells why a station has moved in the ranking.
alter table store.study_stations add column records_digest bigint;
alter table store.last_ranking add column records_digest bigint;
alter table store.last_ranking add column proxies varchar;
alter table store.last_ranking add column class varchar;
alter table store.ranking_changes add column reason varchar;

-- What lets a large fit start from the last one. See analytics/stations/refit.py.
alter table store.site_terms add column variance_excess float;
alter table store.event_terms add column variance_excess float;
alter table store.variance_components add column exact_n_records integer;
alter table store.variance_components add column n_changed integer;
