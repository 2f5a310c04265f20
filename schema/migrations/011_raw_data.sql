-- Raw recordings and their processing, station responses, noise H/V and velocity profiles.

-- The StationXML of a load, compressed, for the responses of recordings that come later. `stations` are like IT.MND.
create table store.inventories (load_id integer not null, stations varchar[] not null, xml blob not null);

-- A raw waveform's samples_g are its counts over `counts_per_g`. Where that is not so, as for a seismometer or a
-- rotated pair, the counts are kept too. `checksum` tells a recording that is already loaded.
alter table store.waveforms add column counts_per_g double;
alter table store.waveforms add column counts float[];
alter table store.waveforms add column checksum varchar;

-- What a correction can set of a record's processing.
alter table store.records add column cut_start_s double;
alter table store.records add column cut_end_s double;
alter table store.records add column filter_order double;

-- The next three are derived from the raw waveforms. `signature` names what a processing came from.
create table store.processings (
    record_id varchar not null, signature varchar not null, fault varchar,
    cut_start_s double, cut_end_s double, highpass_hz double, vertical_highpass_hz double, lowpass_hz double,
    filter_order integer, taper_share double, onset_s double, noise_s double, has_own_corners boolean
);
create table store.processed_waveforms (
    record_id varchar not null, claim_id bigint not null, start_time timestamp, n_samples integer not null,
    samples_g float[] not null
);
create table store.processing_spectra (
    record_id varchar not null, component varchar not null,
    frequencies_hz float[] not null, signal_cm_s float[] not null, noise_cm_s float[] not null
);

-- The S-wave window of a measured record, in seconds from its first sample.
alter table store.measured_records add column s_start_s double;
alter table store.measured_records add column s_end_s double;

-- `ratios` are of the horizontals' vector sum.
create table store.noise_curves (
    load_id integer not null, network varchar, station varchar not null, start_time timestamp,
    window_s double, n_windows integer, n_rejected integer,
    frequencies_hz double[] not null, ratios double[] not null, sigmas_ln double[] not null,
    f0_hz double not null, amplitude double not null, hv_shape varchar not null,
    is_reliable boolean not null, is_clear_peak boolean not null, reason varchar
);
create table store.sesame_criteria (
    load_id integer not null, criterion varchar not null, description varchar not null,
    value double, must_be varchar not null, bound double, is_met boolean not null
);

create table store.profiles (
    load_id integer not null, network varchar, station varchar not null, depth_m double, vs30_m_s double,
    is_extended boolean not null, bedrock_depth_m double, ec8_class varchar,
    tops_m double[] not null, velocities_m_s double[] not null
);
