-- Loads, studies, and the archive of events, stations and records.
create schema if not exists store;

create table store.meta (key varchar not null, value varchar);

create table store.loads (
    load_id integer not null,
    name varchar not null,
    kind varchar not null,
    part varchar not null,  -- a later load of the same kind, name and part supersedes this one
    format varchar not null,
    file varchar not null,
    checksum varchar not null,
    options varchar not null,
    loaded_at timestamp not null,
    program_version varchar not null,
    is_synthetic boolean not null,
    rows_read integer not null,
    rows_added integer,
    rows_changed integer,
    rows_unchanged integer,
    rows_rejected integer not null
);

create table store.studies (
    study varchar not null,
    kind varchar not null,
    parameters varchar not null,
    program_version varchar not null,
    fingerprint varchar not null,
    run_at timestamp not null,
    is_stale boolean not null,
    is_synthetic boolean not null,
    summary varchar
);

-- Belongs to a load, to a study, or to neither: then it concerns how loads match, and is rebuilt with them.
create table store.findings (
    load_id integer,
    study varchar,
    file varchar,
    line integer,
    subject varchar,
    outcome varchar not null,
    reason varchar not null
);

-- A claim is what one load says of one thing. Claims are never edited. The current value of a field
-- is its last non-empty claim by `priority`: precedence of the kind of file, then claim_id, which
-- grows with the load.
create table store.event_claims (
    load_id integer not null,
    claim_id bigint not null,
    priority bigint not null,
    event_id varchar not null,
    event_name varchar,
    origin_time timestamp,
    latitude double,
    longitude double,
    depth_km double,
    emec_mw double,
    mw double,
    ml double,
    ms double,
    mechanism varchar,
    strike_deg double,
    dip_deg double,
    rake_deg double,
    country varchar
);

create table store.station_claims (
    load_id integer not null,
    claim_id bigint not null,
    priority bigint not null,
    network varchar,
    station varchar not null,
    station_name varchar,
    latitude double,
    longitude double,
    elevation_m double,
    country varchar,
    housing varchar,
    geo_ec8 varchar,
    geo_map_scale double,
    slope_deg double,
    vs30_m_s double,
    vs30_method varchar,
    vs30_slope_m_s double,
    hv_type varchar,
    hv_shape varchar,
    kappa0_s double,
    cluster varchar,
    within_band boolean,
    is_synthetic boolean not null
);

create table store.record_claims (
    load_id integer not null,
    claim_id bigint not null,
    priority bigint not null,
    line integer,
    label varchar not null,  -- the record_id that this claim proposes
    event_id varchar not null,
    station_claim_id bigint not null,
    location varchar not null,
    instrument varchar,
    archive varchar not null,
    sensor_depth_m double,
    is_borehole boolean,
    epicentral_km double,
    hypocentral_km double,
    rjb_km double,
    rrup_km double,
    h1_highpass_hz double,
    h2_highpass_hz double,
    vertical_highpass_hz double,
    h1_lowpass_hz double,
    h2_lowpass_hz double,
    vertical_lowpass_hz double,
    is_late_triggered boolean,
    motion_digest varchar  -- equal for claims whose motions are equal; empty when there are none
);

-- Values as the archives print them: sa in cm/s² by period, fas in cm/s by frequency, and the peak
-- measures (cm/s, cm, s) at ordinate 0.
create table store.motion_claims (
    load_id integer not null,
    claim_id bigint not null,
    measure enum ('sa', 'fas', 'pgv', 'pgd', 't90', 'housner', 'cav', 'arias') not null,
    component enum ('h1', 'h2', 'vertical', 'rotd50', 'rotd100', 'rotd00') not null,
    ordinate double not null,
    value double not null
);

-- The tables below are derived from the claims, and rebuilt whenever those change.
create table store.station_links (claim_id bigint not null, station_id varchar not null);

create table store.record_links (
    claim_id bigint not null,
    record_id varchar not null,
    priority bigint not null,
    is_live boolean not null  -- has motions that no later claim repeats
);

create table store.events (
    event_id varchar not null,
    event_name varchar,
    origin_time timestamp,
    latitude double,
    longitude double,
    depth_km double,
    magnitude double,
    magnitude_type varchar,
    emec_mw double,
    mw double,
    ml double,
    ms double,
    mechanism varchar,
    strike_deg double,
    dip_deg double,
    rake_deg double,
    country varchar,
    is_synthetic boolean not null,
    load_id integer not null
);

create table store.stations (
    station_id varchar not null,
    network varchar,
    station varchar not null,
    station_name varchar,
    latitude double,
    longitude double,
    elevation_m double,
    country varchar,
    housing varchar,
    geo_ec8 varchar,
    geo_map_scale double,
    slope_deg double,
    vs30_m_s double,
    vs30_method varchar,
    hv_type varchar,
    hv_shape varchar,
    kappa0_s double,
    cluster varchar,
    within_band boolean,
    is_synthetic boolean not null,
    load_id integer not null
);

create table store.records (
    record_id varchar not null,
    event_id varchar not null,
    station_id varchar not null,
    location varchar not null,
    instrument varchar,
    archive varchar not null,
    sensor_depth_m double,
    is_borehole boolean,
    epicentral_km double,
    hypocentral_km double,
    rjb_km double,
    rrup_km double,
    highpass_hz double,
    lowpass_hz double,
    vertical_highpass_hz double,
    is_late_triggered boolean,
    load_id integer not null
);

create table store.revisions (
    entity varchar not null,
    key varchar not null,
    field varchar not null,
    old_value varchar,
    new_value varchar not null,
    old_load_id integer,
    new_load_id integer not null
);
