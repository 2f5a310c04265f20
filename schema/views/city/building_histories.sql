-- One row per city study, building of `histories`, shock, direction and time step, for the building's first sample.
-- Past u3_m of its backbone the building has collapsed, and the rest of the history has no meaning.
-- key: study, building_id, shock, direction, time_s
-- time_s: Time from the start of the shock's record, s.
-- ground_acceleration_g: The scaled record, g.
-- roof_displacement_m: Displacement of the roof from where it stood before the first shock, m.
-- base_shear_kn: Base shear, kN.
select
    study, building_id, shock, direction, round(unnest(range(len(roof_m))) * step_s, 9) as time_s,
    unnest(ground_g) as ground_acceleration_g, unnest(roof_m) as roof_displacement_m, unnest(shear_kn) as base_shear_kn,
    is_synthetic
from store.building_histories
join store.studies using (study)
