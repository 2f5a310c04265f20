-- Zones of like hazard, and suites of records.
create table store.zones (
    study varchar not null, zone integer not null, n_sites integer not null, nearest_site varchar not null,
    longitude double, latitude double, sum_of_squares double not null, outline varchar not null
);

create table store.zone_members (
    study varchar not null, zone integer not null, site varchar not null, longitude double, latitude double,
    distance_g double not null, pc1 double, pc2 double
);

create table store.zone_spectra (
    study varchar not null, zone integer not null, period_s double not null,
    centroid_g double not null, lowest_g double not null, highest_g double not null
);

create table store.zone_criteria (
    study varchar not null, k integer not null, sum_of_squares double not null, silhouette double,
    gap double, gap_std_error double, chosen_by varchar, is_used boolean not null
);

create table store.zone_components (
    study varchar not null, component integer not null, variance_share double not null,
    period_s double not null, loading double not null
);

create table store.zone_scenarios (
    study varchar not null, zone integer not null, period_s double not null, n_sites integer not null,
    min_magnitude double not null, max_magnitude double not null,
    min_distance_km double not null, max_distance_km double not null, epsilon double, share double not null
);

create table store.suites (
    study varchar not null, suite integer not null, label varchar not null, n_records integer not null,
    n_candidates integer not null, is_compatible boolean not null, error double not null, note varchar,
    return_period_yr double, level_g double
);

-- A suite keeps what it knew of its records, so that it does not change with the archive.
create table store.suite_records (
    study varchar not null, suite integer not null, position integer not null, record_id varchar not null,
    component varchar not null, scale_factor double not null, event_id varchar, station_id varchar,
    magnitude double, distance_km double, vs30_m_s double, mechanism varchar,
    rupture_magnitude double, rupture_distance_km double,
    periods_s double[] not null, scaled_g double[] not null
);

create table store.suite_spectra (
    study varchar not null, suite integer not null, period_s double not null, target_g double not null,
    mean_g double not null, target_sigma_ln double, sigma_ln double, lower_g double, upper_g double
);
