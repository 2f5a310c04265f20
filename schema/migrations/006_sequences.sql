-- Conditional-spectrum suites, and mainshock-aftershock sequences.
create table store.suite_conditions (study varchar not null, model varchar not null, vs30_m_s double not null);

create table store.sequence_events (
    study varchar not null, sequence integer not null, suite integer not null, position integer not null,
    realisation integer not null, event_number integer not null, generation integer not null,
    time_days double not null, magnitude double not null, distance_km double not null,
    east_km double not null, north_km double not null, level_g double not null, is_kept boolean not null,
    record_id varchar, scale_factor double, match_error double
);

create table store.sequence_spectra (
    study varchar not null, sequence integer not null, event_number integer not null, period_s double not null,
    unconditional_g double not null, target_g double not null, target_sigma_ln double not null,
    drawn_g double not null, record_g double
);

create table store.aftershock_pairs (
    study varchar not null, sequence_id varchar not null, station_id varchar not null,
    mainshock_record_id varchar not null, aftershock_record_id varchar not null,
    mainshock_magnitude double, aftershock_magnitude double, time_days double
);

-- The joint matrix of both shocks. `shock` is aftershock or mainshock.
create table store.pair_correlations (
    study varchar not null, shock_1 varchar not null, period_1_s double not null,
    shock_2 varchar not null, period_2_s double not null, rho double not null, n_pairs integer not null
);

create table store.pair_errors (
    study varchar not null, period_s double not null, n_pairs integer not null,
    unconditional_ln double, conditional_ln double, rho0_ln double, rho0 double
);

create table store.omori_fits (
    study varchar not null, event_id varchar not null, magnitude double not null, min_magnitude double not null,
    radius_km double not null, n_events integer not null, a double not null, b double not null, b_std_error double,
    p double not null, p_std_error double, c_days double not null, c_std_error_days double, k double not null
);
