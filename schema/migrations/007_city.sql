-- Building inventories, the editable tables that describe their classes, and the city study.
-- A footprint is well-known text in longitude and latitude. x is the side that runs nearer to east-west.
create table store.buildings (
    load_id integer not null, building_id varchar not null, longitude double not null, latitude double not null,
    footprint varchar not null, area_m2 double not null, length_x_m double not null, length_y_m double not null,
    perimeter_m double not null, storeys integer, height_m double, sector varchar, material varchar,
    age integer, year_built integer, knowledge_level integer, vs30_m_s double
);

create table store.building_ages (
    age integer primary key, first_year integer not null, last_year integer not null check (last_year >= first_year),
    source varchar not null
);
insert into store.building_ages values
    (1, 1800, 1915, 'Marasco et al. 2017, Table 1; the first year is an assumption'),
    (2, 1916, 1937, 'Marasco et al. 2017, Table 1'),
    (3, 1938, 1974, 'Marasco et al. 2017, Table 1'),
    (4, 1975, 1995, 'Marasco et al. 2017, Table 1, which lists 1996 in both this age and the next'),
    (5, 1996, 2008, 'Marasco et al. 2017, Table 1'),
    (6, 2009, 2025, 'Marasco et al. 2017, Table 1; the last year is an assumption');

-- `variation` is the standard deviation of the value's logarithm, at knowledge level 2.
create table store.building_classes (
    material varchar not null, age integer not null, parameter varchar not null,
    value double not null check (value >= 0 and isfinite(value)),
    variation double not null check (variation between 0 and 1),
    source varchar not null, description varchar,
    primary key (material, age, parameter)
);
insert into store.building_classes
with given(material, parameter, by_age, variation) as (values
    ('concrete', 'storey_height_m', [4, 3.6, 3.2, 3.1, 3.1, 3.1]::double[], 0.05),
    ('concrete', 'max_storeys', [100], 0),
    ('concrete', 'ductility', [2, 2, 2.5, 3, 3, 4], 0.15),
    ('concrete', 'stiff_ductility', [2.5, 2.5, 3.6, 5, 5, 8.5], 0.25),
    ('concrete', 'stiffness_factor', [0.5], 0.15),
    ('concrete', 'decay_per_century', [0], 0),
    ('concrete', 'span_m', [4, 4, 4.5, 5, 5, 5], 0.1),
    ('concrete', 'strength_mpa', [14, 16, 20, 28, 33, 38], 0.2),
    ('concrete', 'axial_ratio', [0.22, 0.22, 0.25, 0.25, 0.25, 0.22], 0.1),
    ('concrete', 'min_column_m', [0.3, 0.3, 0.3, 0.3, 0.3, 0.35], 0.05),
    ('concrete', 'span_to_depth', [9, 9, 10, 10, 10, 10], 0.1),
    ('concrete', 'safety_factor', [2, 2, 2, 1.8, 1.6, 1.5], 0.1),
    ('concrete', 'rebar_mpa', [280, 300, 350, 450, 500, 520], 0.1),
    ('concrete', 'rebar_ratio', [0.007, 0.008, 0.008, 0.01, 0.01, 0.012], 0.15),
    ('concrete', 'beam_width_m', [0.3], 0.05),
    ('steel', 'storey_height_m', [4, 3.8, 3.5, 3.5, 3.5, 3.5], 0.05),
    ('steel', 'max_storeys', [100], 0),
    ('steel', 'ductility', [2.5, 2.5, 3, 3.5, 4, 4], 0.15),
    ('steel', 'stiff_ductility', [3.6, 3.6, 5, 6.6, 8.5, 8.5], 0.25),
    ('steel', 'stiffness_factor', [1], 0.05),
    ('steel', 'decay_per_century', [0], 0),
    ('steel', 'span_m', [5, 5, 6, 6, 6, 6], 0.1),
    ('steel', 'strength_mpa', [220, 230, 260, 280, 300, 330], 0.08),
    ('steel', 'modulus_mpa', [210000], 0),
    ('steel', 'axial_ratio', [0.25], 0.1),
    ('steel', 'min_column_m', [0.24], 0.05),
    ('steel', 'span_to_depth', [15], 0.1),
    ('steel', 'safety_factor', [2, 2, 1.8, 1.6, 1.5, 1.5], 0.1),
    ('masonry', 'storey_height_m', [4, 3.7, 3.3, 3.1, 3, 3], 0.05),
    ('masonry', 'max_storeys', [8, 8, 7, 5, 4, 4], 0),
    ('masonry', 'ductility', [3.5], 0.15),
    ('masonry', 'stiff_ductility', [6.6], 0.25),
    ('masonry', 'stiffness_factor', [0.35], 0.15),
    ('masonry', 'decay_per_century', [0], 0),
    ('masonry', 'wall_ratio', [0.065, 0.06, 0.055, 0.05, 0.055, 0.06], 0.15),
    ('masonry', 'modulus_mpa', [500, 500, 600, 900, 1100, 1200], 0.15),
    ('masonry', 'strength_mpa', [0.075, 0.08, 0.09, 0.15, 0.2, 0.22], 0.2),
    ('masonry', 'unit_weight_kn_m3', [18, 18, 17, 15, 13, 12], 0.05),
    ('masonry', 'overstrength', [1.4], 0.05)
),
both_frames(parameter, by_age, variation) as (values
    ('cladding_share', [0.75]::double[], 0.1),
    ('design_shear_low', [0, 0, 0, 0.04, 0.04, 0.06], 0),
    ('design_shear_medium', [0, 0, 0, 0.07, 0.07, 0.1], 0),
    ('design_shear_high', [0, 0, 0, 0.1, 0.1, 0.15], 0)
),
meanings(parameter, description) as (values
    ('storey_height_m', 'Height of a storey, where the inventory lacks storeys or height'),
    ('max_storeys', 'The class is not drawn for taller buildings'),
    ('ductility', 'Ductility in Eq. 6 of Marasco et al. 2017, for periods from 0.5 s'),
    ('stiff_ductility', 'The same below 0.5 s. At (ductility² + 1) / 2, the backbone does not jump there'),
    ('stiffness_factor', 'Working stiffness over that of the gross section: cracking, and in masonry also bending'),
    ('decay_per_century', 'Strength is multiplied by exp(-this x centuries)'),
    ('span_m', 'Usual distance between columns'),
    ('strength_mpa', 'Mean strength: of concrete at 28 days, of steel at yield, or of masonry in shear without load'),
    ('modulus_mpa', 'Young''s modulus of steel, or shear modulus of masonry'),
    ('axial_ratio', 'Columns are sized so that gravity uses this share of their strength'),
    ('min_column_m', 'Least depth of a column'),
    ('span_to_depth', 'Greatest span of a beam over its depth'),
    ('safety_factor', 'Mean resistance of a member over the moment that it was designed for'),
    ('rebar_mpa', 'Yield strength of the reinforcement'),
    ('rebar_ratio', 'Least area of reinforcement over that of the section'),
    ('beam_width_m', 'Width of a beam'),
    ('cladding_share', 'Share of the facade that is wall and not window'),
    ('design_shear_low', 'Design base shear over weight at --hazard-level low. 0 is no seismic design'),
    ('design_shear_medium', 'The same at medium'),
    ('design_shear_high', 'The same at high'),
    ('wall_ratio', 'Section of the bearing walls in one direction, over the footprint'),
    ('unit_weight_kn_m3', 'Weight of the masonry'),
    ('overstrength', 'Shear capacity over the shear at first cracking')
),
everything as (
    select * from given
    union all
    select material, both_frames.* from both_frames, (values ('concrete'), ('steel')) as frames(material)
)
select material, age, parameter, by_age[least(age, len(by_age))], variation, 'assumption', description
from everything
join meanings using (parameter)
cross join store.building_ages;

create table store.knowledge_levels (
    knowledge_level integer primary key, variation_factor double not null check (variation_factor between 0 and 5),
    source varchar not null
);
insert into store.knowledge_levels values (1, 1.5, 'assumption'), (2, 1, 'assumption'), (3, 0.6, 'assumption');

-- One is drawn evenly from those in use in the year of building. A deck's weight includes finishes and partitions.
create table store.building_elements (
    element varchar not null check (element in ('deck', 'wall')), name varchar not null,
    first_year integer, last_year integer, weight_kpa double not null check (weight_kpa > 0 and isfinite(weight_kpa)),
    source varchar not null,
    primary key (element, name)
);
insert into store.building_elements
select *, 'Years: Corrado et al. 2012, in Marasco et al. 2017, Figure 2. The weight is an assumption' from (values
    ('deck', 'solid brick vault', null, 1899, 6.5),
    ('deck', 'wood beams and hollow bricks', null, 1899, 2.5),
    ('deck', 'reinforced concrete', 1900, 1930, 5.5),
    ('deck', 'brick vault on steel beams', null, 1929, 4.5),
    ('deck', 'hollow brick vault on steel beams', 1910, 1940, 3.8),
    ('deck', 'brick-concrete slab', 1931, null, 5),
    ('deck', 'brick-concrete slab, insulated', 1977, null, 5.3),
    ('wall', 'solid brick, 25 cm', 1900, 1950, 5),
    ('wall', 'hollow brick, 30 cm', 1931, null, 2.6),
    ('wall', 'solid and hollow brick, 40 cm', 1930, 1975, 3.8)
);
insert into store.building_elements values ('wall', 'solid brick, before 1900', null, 1899, 5, 'assumption');

-- `share` weighs the draw of a material or age that the inventory lacks.
create table store.building_types (
    material varchar not null, age integer not null, share double not null check (share >= 0 and isfinite(share)),
    building_type varchar not null, code_level varchar not null, source varchar not null,
    primary key (material, age)
);
insert into store.building_types
select material, age, shares[age], building_type, levels[age],
    'Shares by material and by age: 2011 census of central Turin. Their crossing and the Hazus type are assumptions'
from (values
    ('concrete', [0.005, 0.02, 0.14, 0.016, 0.005, 0.004], 'C1', ['pre', 'pre', 'pre', 'low', 'moderate', 'high']),
    ('steel', [0.005, 0.001, 0.006, 0.003, 0.003, 0.002], 'S1', ['pre', 'pre', 'pre', 'low', 'moderate', 'high']),
    ('masonry', [0.57, 0.12, 0.096, 0.003, 0.0005, 0.0005], 'URM', ['pre', 'pre', 'pre', 'low', 'low', 'low'])
) as given(material, shares, building_type, levels)
cross join store.building_ages;

create table store.building_sectors (
    sector varchar primary key, share double not null check (share >= 0 and isfinite(share)),
    live_load_kpa double not null check (live_load_kpa >= 0 and isfinite(live_load_kpa)),
    occupancy varchar not null, source varchar not null
);
insert into store.building_sectors values
    ('housing', 0.8, 0.6, 'RES3', 'assumption'), ('education', 0.02, 1.8, 'EDU1', 'assumption'),
    ('business', 0.14, 1.5, 'COM1', 'assumption'), ('public', 0.04, 1.5, 'GOV1', 'assumption');

create table store.damage_drifts (
    building_type varchar not null, code_level varchar not null, slight double not null, moderate double not null,
    extensive double not null, complete double not null, dispersion double not null check (dispersion > 0),
    source varchar not null,
    primary key (building_type, code_level),
    check (0 < slight and slight <= moderate and moderate <= extensive and extensive <= complete)
);
insert into store.damage_drifts
select *, 'FEMA Hazus 5.1 (United States)' from read_csv('{data}/hazus_storey_drift.csv');

create table store.repair_values (
    occupancy varchar not null, damage_state varchar not null,
    repair_cost_ratio double not null check (repair_cost_ratio between 0 and 2),
    repair_days double not null check (repair_days >= 0 and isfinite(repair_days)), source varchar not null,
    primary key (occupancy, damage_state)
);
insert into store.repair_values select *, 'FEMA Hazus 6.1 (United States)' from read_csv('{data}/hazus_repair.csv');

create table store.city_shocks (
    study varchar not null, shock integer not null, record_id varchar not null, magnitude double not null,
    longitude double not null, latitude double not null
);

-- Sector, material, age and storeys are empty where they were drawn. The height is a mean over the samples.
create table store.city_buildings (
    study varchar not null, building_id varchar not null, longitude double not null, latitude double not null,
    footprint varchar not null, vs30_m_s double not null, sector varchar, material varchar, age integer,
    storeys integer, knowledge_level integer not null, floor_area_m2 double not null, height_m double not null,
    period_s double not null
);

-- The damage after each shock, which includes that of the earlier ones.
create table store.building_damage (
    study varchar not null, building_id varchar not null, shock integer not null, distance_km double not null,
    pga_g double not null, mean_drift double not null, std_drift double, p_slight double not null,
    p_moderate double not null, p_extensive double not null, p_complete double not null, p_collapse double not null,
    repair_cost_ratio double not null, repair_cost_std_error double, repair_days double not null
);

create table store.building_backbones (
    study varchar not null, building_id varchar not null, sample integer not null, direction varchar not null,
    sector varchar not null, material varchar not null, age integer not null, year_built integer not null,
    storeys integer not null, storey_height_m double not null, mass_t double not null,
    bays integer, n_frames integer, span_m double, column_depth_m double, beam_depth_m double,
    column_ei_knm2 double, beam_ei_knm2 double, column_moment_knm double, beam_moment_knm double,
    period_s double not null, second_period_s double, oscillator_period_s double not null,
    participation double not null, drift_per_m double not null, yield_shear_kn double not null,
    overstrength double not null, collapse_mechanism varchar not null, ductility double not null,
    u1_m double not null, u2_m double not null, u3_m double not null
);

create table store.building_histories (
    study varchar not null, building_id varchar not null, shock integer not null, direction varchar not null,
    step_s double not null, ground_g double[] not null, roof_m double[] not null, shear_kn double[] not null
);

-- Thinned histories of the buildings around the centre, for the report's animation.
create table store.building_sways (
    study varchar not null, building_id varchar not null, shock integer not null, direction varchar not null,
    start_s double not null, step_s double not null, roof_m float[] not null
);

-- Expected values by class after the last shock: sums over its buildings, or over their floor area.
create table store.city_groups (
    study varchar not null, sector varchar not null, material varchar not null, age integer not null,
    n_buildings double not null, sum_p_slight double not null, sum_p_moderate double not null,
    sum_p_extensive double not null, sum_p_complete double not null, sum_p_collapse double not null,
    sum_floor_area_m2 double not null, sum_height_m double not null, sum_period_s double not null,
    sum_code_period_s double not null, area_repair_cost_ratio double not null, area_closed_share double not null
);

create table store.city_recovery (
    study varchar not null, sector varchar not null, time_days double not null, functionality double not null
);
