-- Faults, the ruptures of areas and points, logic trees, and what a hazard study says beside its mean.

alter table store.model_tables add column depth_km double;
alter table store.model_tables add column vs30_m_s double;
alter table store.model_tables add column mechanism varchar;

-- area, point, multi_point, simple_fault, complex_fault or characteristic_fault.
alter table store.sources add column source_type varchar;
update store.sources set source_type = if(starts_with(geometry, 'POINT'), 'point', 'area');
-- Without a scaling law, a source has no planes either, and its ruptures strike in all directions.
alter table store.sources add column scaling_law varchar;
alter table store.sources add column aspect_ratio double;
alter table store.sources add column upper_depth_km double;
alter table store.sources add column lower_depth_km double;
-- The next three are JSON. A plane is [weight, strike, dip, rake]. A fault has one, for its rake.
alter table store.sources add column planes varchar;
-- A fault's surfaces. Each is a list of edges from the top down, and each edge a list of [longitude, latitude, depth].
alter table store.sources add column surfaces varchar;
-- The recurrence of each point of a multi_point, with the keys of this table. Its own row has their sum.
alter table store.sources add column point_rates varchar;
-- As a logic tree knows the source and its file.
alter table store.sources add column given_id varchar;
alter table store.sources add column model_files varchar[];

-- A row for each branch. `value` is the text of its uncertaintyModel. An empty list restricts nothing.
create table store.logic_branches (
    load_id integer not null, position integer not null, branch_set varchar not null, uncertainty varchar not null,
    tectonic_region varchar, source_type varchar, source_ids varchar[] not null, parent_branches varchar[] not null,
    branch varchar not null, value varchar not null, weight double not null
);

-- The numbers by which the lists in store.disaggregation_details know the sources and the models.
create table store.hazard_sources (
    study varchar not null, source integer not null, source_id varchar not null, source_type varchar not null,
    tectonic_region varchar not null
);
create table store.hazard_models (
    study varchar not null, model_number integer not null, tectonic_region varchar not null, model varchar not null,
    full_name varchar not null, weight double not null, distance_type varchar not null, max_distance_km double not null
);

-- The last six lists have an item for each model and bin of magnitude and distance: its share, and its means.
create table store.disaggregation_details (
    study varchar not null, site varchar not null, longitude double, latitude double, im varchar not null,
    period_s double not null, return_period_yr double not null, level_g double not null,
    mean_magnitude double, mean_distance_km double, mean_epsilon double, mean_threshold_epsilon double,
    sources integer[] not null, source_shares float[] not null,
    model_numbers smallint[] not null, bins integer[] not null, shares float[] not null,
    magnitudes float[] not null, distances_km float[] not null, depths_km float[] not null
);

create table store.quantile_curves (
    study varchar not null, site varchar not null, longitude double, latitude double, im varchar not null,
    period_s double not null, quantile double not null, levels_g double[] not null, rates double[] not null
);

-- Spectra of a quantile, of a tectonic region alone, or of the paths through one branch.
create table store.partial_spectra (
    study varchar not null, site varchar not null, longitude double, latitude double, im varchar not null,
    period_s double not null, return_period_yr double not null, sa_g double not null,
    quantile double, tectonic_region varchar, branch_set varchar, branch varchar, weight double
);
