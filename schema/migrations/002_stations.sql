-- The station study, and the editable scoring scheme (Lanzano et al. 2020, Table 3 and Eqs. 6-8).
create table store.score_weights (
    proxy varchar not null,
    criterion varchar not null,
    weight double not null check (weight >= 0 and isfinite(weight)),
    primary key (proxy, criterion)
);
insert into store.score_weights values
    ('ds2s', 'importance', 1), ('ds2s', 'A within', 1), ('ds2s', 'A beyond', 0.75),
    ('ds2s', 'B within', 0.75), ('ds2s', 'B beyond', 0.5),
    ('housing', 'importance', 0.5), ('housing', 'FF', 1), ('housing', 'CAB', 0.75), ('housing', 'NO-FF', 0),
    ('geo', 'importance', 2), ('geo', 'A detailed', 1), ('geo', 'A coarse', 0.75),
    ('geo', 'B detailed', 0.5), ('geo', 'B coarse', 0.25),
    ('topo', 'importance', 0.5), ('topo', 'flat', 1), ('topo', 'moderate', 0.5), ('topo', 'steep', 0),
    ('vs30', 'importance', 2), ('vs30', 'measured', 1), ('vs30', 'inferred', 0.5), ('vs30', 'at rock', 0.75),
    ('hv', 'importance', 2),
    ('hv', 'F HVNSR', 1), ('hv', 'F HVSR-C', 1), ('hv', 'F HVSR-S', 0.5), ('hv', 'F HVRS', 0.5),
    ('hv', 'BB HVNSR', 0.5), ('hv', 'BB HVSR-C', 0.5), ('hv', 'BB HVSR-S', 0.25), ('hv', 'BB HVRS', 0.25);

create table store.score_limits (
    name varchar primary key,
    value double not null check (value >= 0 and isfinite(value))
);
insert into store.score_limits values
    ('threshold', 4.75), ('detailed_map_scale', 10000), ('flat_slope_deg', 15), ('steep_slope_deg', 30),
    ('soft_vs30_m_s', 600), ('rock_vs30_m_s', 750), ('hard_vs30_m_s', 1500);

-- The rows that the scores cannot do without.
create table store.required_weights as
    select proxy || ' ' || criterion as name from store.score_weights
    union all
    select name from store.score_limits;

-- In these tables `domain` is sa, with a period as the ordinate, or fas, with a frequency.
create table store.variance_components (
    study varchar not null, domain varchar not null, ordinate double not null,
    n_records integer, n_events integer, n_stations integer,
    bias double, bias_std_error double, tau double, phi_s2s double, phi_0 double
);

create table store.site_terms (
    study varchar not null, domain varchar not null, ordinate double not null,
    station_id varchar not null, term double, std_error double, n_records integer
);

create table store.event_terms (
    study varchar not null, domain varchar not null, ordinate double not null,
    event_id varchar not null, term double, std_error double, n_records integer
);

-- What the study knew of each record and station when it ran.
create table store.study_records (
    study varchar not null, domain varchar not null, row_number integer not null,
    record_id varchar not null, event_id varchar not null, station_id varchar not null,
    magnitude double, distance_km double, component varchar, is_substitute_component boolean
);

create table store.study_stations (
    study varchar not null, station_id varchar not null, network varchar, station varchar not null,
    latitude double, longitude double, is_synthetic boolean not null, n_records integer not null,
    housing varchar, geo_ec8 varchar, geo_map_scale double, slope_deg double,
    vs30_m_s double, vs30_method varchar, hv_type varchar, hv_shape varchar, hv_source varchar,
    cluster varchar, within_band boolean, cluster_source varchar,
    p_a_within double, p_a_beyond double, p_b_within double, p_b_beyond double
);

create table store.residuals (
    study varchar not null, domain enum ('sa', 'fas') not null, ordinate double not null,
    row_number integer not null, total double, remaining double
);

create table store.cluster_curves (
    study varchar not null, domain varchar not null, ordinate double not null,
    cluster varchar not null, n_stations integer, centroid double, band_low double, band_high double
);

create table store.last_ranking (
    station_id varchar not null, station varchar not null, rank integer, score double, is_reference boolean
);

create table store.ranking_changes (
    change_id integer not null, changed_at timestamp not null, cause varchar not null, cause_load_id integer,
    station_id varchar not null, station varchar not null, change varchar not null,
    old_rank integer, new_rank integer, old_score double, new_score double
);
