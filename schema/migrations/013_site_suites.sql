-- Suites for one site, and what is kept to draw and to check any suite.

create table store.target_spectra (load_id integer not null, period_s double not null, sa_g double not null);

-- What a site's target rests on, in words.
create table store.suite_basis (study varchar not null, position integer not null, subject varchar not null, statement varchar not null);

-- A record's own misfit to a suite's target, for the records that it was chosen from.
create table store.suite_candidates (
    study varchar not null, suite integer not null, record_id varchar not null, magnitude double, distance_km double,
    scale_factor double not null, misfit_ln double not null
);

create table store.hazard_consistency (
    study varchar not null, period_s double not null, level_g double not null, hazard_rate double not null,
    suite_rate double not null
);

create table store.pair_spectra (
    study varchar not null, aftershock_record_id varchar not null, period_s double not null, mainshock_g double,
    aftershock_g double, unconditional_g double, conditional_g double
);
