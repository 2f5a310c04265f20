-- Waveforms and what is measured from them; more results of the station study; models.
create table store.waveforms (
    load_id integer not null,
    claim_id bigint not null,  -- of the record claim that the file's header made
    component varchar not null,
    channel varchar not null,
    start_time timestamp,
    time_step_s double not null,
    n_samples integer not null,
    samples_g float[] not null
);

-- `signature` names the waveforms that a record's measures came from.
create table store.measured_records (record_id varchar not null, signature varchar not null);

create table store.measured_motions (
    record_id varchar not null,
    measure enum ('sa', 'fas', 'pgv', 'pgd', 't90', 'housner', 'cav', 'arias') not null,
    component enum ('h1', 'h2', 'vertical', 'rotd50', 'rotd100', 'rotd00') not null,
    ordinate double not null,
    value double not null
);

create table store.measured_kappas (record_id varchar not null, component varchar not null, kappa_s double);

alter table store.study_stations add column is_listed boolean;
alter table store.study_stations add column kappa0_s double;
alter table store.study_stations add column kappa0_source varchar;

create table store.station_kappas (
    study varchar not null, station_id varchar not null,
    kappa0_s double, std_error_s double, slope_s_per_km double, n_records integer
);

create table store.hv_curves (
    study varchar not null, station_id varchar not null, hv_type varchar not null, hv_shape varchar not null,
    frequency_hz double not null, ratio double not null, sigma_log10 double, n_records integer
);

create table store.calibration_terms (
    study varchar not null, domain varchar not null, ordinate double not null, term varchar not null,
    estimate double not null, std_error double, p_value double, n_records integer
);

create table store.calibration_ranges (
    study varchar not null, distance varchar not null,
    min_magnitude double not null, max_magnitude double not null, max_distance_km double not null
);

create table store.model_tables (
    load_id integer not null, distance varchar not null,
    period_s double not null, magnitude double not null, distance_km double not null,
    median_g double not null, sigma_ln double not null
);
