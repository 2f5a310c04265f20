-- Catalogues, sources, sites, and hazard both computed and loaded.
create table store.catalogue_events (
    load_id integer not null, event_id varchar not null, origin_time timestamp not null, time_precision varchar not null,
    longitude double, latitude double, depth_km double, magnitude double, place varchar
);

create table store.declustered_events (
    study varchar not null, event_id varchar not null, sequence_id varchar not null, role varchar not null,
    origin_time timestamp not null, longitude double, latitude double, depth_km double, magnitude double
);

-- Editable. The catalogue is taken to hold every event of at least `magnitude` since `since_year`.
-- Rows with a source_id replace the general ones for that source. These are assumptions for CPTI15.
create table store.completeness (source_id varchar, magnitude double not null, since_year double not null);
insert into store.completeness values (null, 4.5, 1900), (null, 5.0, 1800), (null, 5.5, 1650), (null, 6.0, 1530), (null, 6.5, 1400);

-- Each row belongs to a load, or to a rates study. The rates are a and b, or else the two lists.
create table store.sources (
    load_id integer, study varchar, source_id varchar not null, source_name varchar, tectonic_region varchar,
    geometry varchar not null,  -- WKT
    a_value double, b_value double, min_magnitude double, max_magnitude double,
    magnitudes double[], rates double[],
    depths_km double[] not null, depth_weights double[] not null,
    p_normal double not null, p_reverse double not null, p_strike_slip double not null
);

create table store.source_fits (
    study varchar not null, source_id varchar not null, n_events integer not null,
    b_std_error double, is_b_borrowed boolean not null, annual_rate double, annual_rate_std_error double
);

create table store.sites (
    load_id integer not null, site varchar not null, longitude double not null, latitude double not null, vs30_m_s double
);

create table store.correlation_tables (
    load_id integer not null, period_1_s double not null, period_2_s double not null, rho double not null
);

-- In the next four tables each row belongs to a study or to a load. `variant` tells apart the
-- quantiles and realisations that one OpenQuake export may hold beside its mean.
create table store.hazard_curves (
    study varchar, load_id integer, variant varchar, site varchar not null, longitude double, latitude double,
    vs30_m_s double, im varchar not null, period_s double not null, levels_g double[] not null, rates double[] not null
);

create table store.hazard_spectra (
    study varchar, load_id integer, variant varchar, site varchar not null, longitude double, latitude double,
    vs30_m_s double, im varchar not null, period_s double not null, return_period_yr double not null, sa_g double not null
);

create table store.disaggregations (
    study varchar, load_id integer, variant varchar, site varchar not null, longitude double, latitude double,
    vs30_m_s double, im varchar not null, period_s double not null, return_period_yr double not null, level_g double,
    has_epsilon boolean not null, bins integer[] not null, shares float[] not null
);

create table store.hazard_bins (
    study varchar, load_id integer, bin integer not null, min_magnitude double not null, max_magnitude double not null,
    min_distance_km double not null, max_distance_km double not null, epsilon double
);

create table store.code_parameters (
    load_id integer not null, site varchar not null, longitude double, latitude double,
    return_period_yr double not null, ag_g double not null, f0 double not null, tc_s double not null
);

create table store.period_correlations (
    study varchar not null, period_s double not null, period_1_s double not null, period_2_s double not null,
    given_rho double not null, rho double not null
);

create table store.spectral_ratios (
    study varchar not null, station_id varchar not null, reference_station_id varchar not null,
    im varchar not null, period_s double not null, median_ratio double not null, sigma_ln double not null,
    n_events integer not null
);
