-- What each study read, why it is stale, and which files make up a named set.

-- The files that came in one command share a command_id, and those of one version of a named set a set_id.
-- Each is the load_id of the first of them. The highest set_id of a kind and name is in force.
alter table store.loads add column command_id integer;
alter table store.loads add column set_id integer;
update store.loads as loads
set set_id = (select min(load_id) from store.loads as same where (same.kind, same.name) = (loads.kind, loads.name));

-- `run_id` is new at each run. `method_version` is the latest version of its kind's method for which the results hold.
-- `own_reason` is why the study itself is stale. `stale_reason` may instead name a stale study that it reads.
alter table store.studies add column run_id varchar default '';
alter table store.studies add column method_version integer default 1;
alter table store.studies add column own_reason varchar;
alter table store.studies add column stale_reason varchar;
update store.studies set own_reason = 'its inputs have changed' where is_stale;

-- `stamp` is the state of the input when the study was last compared with it.
-- `parameter` and `given` are empty for what a study reads without naming it.
create table store.study_inputs (
    study varchar not null, origin varchar not null, kind varchar not null, name varchar not null,
    stamp varchar not null, is_synthetic boolean not null, files varchar[] not null, parameter varchar, given varchar
);

-- Format 7 kept only the last of the files that took one name in one command, and kept the sheets that a
-- replaced workbook had beyond those of its successor. Neither can be told for certain, so both become doubts.
insert into store.findings (load_id, outcome, reason)
with named as (
    select *, load_id = max(load_id) over (partition by kind, name, part) as is_current
    from store.loads where kind not in ('flatfile', 'stations', 'waveforms') and format not like 'OpenQuake%'
)
select kept.load_id, 'doubtful',
    'an earlier release kept this file alone as "' || kept.name || '", without ' || string_agg(lost.file, ', ' order by lost.load_id)
    || ', which came at the same time. If they are parts of one set, load them again together'
from named as kept
join named as lost on (lost.kind, lost.name, lost.part) = (kept.kind, kept.name, kept.part)
where kept.is_current and lost.file <> kept.file and kept.loaded_at - lost.loaded_at <= interval 30 second
group by kept.load_id, kept.name
union all
select sheet.load_id, 'doubtful',
    'an earlier release left a sheet of this file in "' || sheet.name || '" when ' || first.file
    || ' replaced it. Load that file again'
from named as sheet
join named as first on (first.kind, first.name, first.part) = (sheet.kind, sheet.name, '')
where sheet.is_current and first.is_current and sheet.load_id < first.load_id and sheet.checksum <> first.checksum;
