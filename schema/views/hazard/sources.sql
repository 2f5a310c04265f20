-- One row per set of sources and source: loaded, or fitted by a rates study.
-- key: sources, source_id
-- sources: Name of the load or study, as the parameter `sources` takes it.
-- source_name: The source's name.
-- tectonic_region: Its tectonic region, if the file gives one.
-- a_value: a of Gutenberg-Richter: the annual rate of M >= m is 10^(a - b m), less that of the maximum.
-- b_value: b of Gutenberg-Richter. Empty for a source with tabulated rates, or none yet.
-- annual_rate: Annual rate of earthquakes between the two magnitudes.
-- depth_km: Mean depth of the hypocentres, km.
-- geometry_wkt: The area, the points, or a fault's trace or edges, as well-known text in longitude and latitude.
-- source_type: area, point, multi_point, simple_fault, complex_fault or characteristic_fault.
-- scaling_law: The law of its ruptures' area. Empty if it has no planes of its own.
-- model_file: The file by which a logic tree knows it. Such files are alternatives, whose rates do not add up.
select
    name as sources, source_id, source_name, tectonic_region, a_value, b_value, min_magnitude, max_magnitude,
    coalesce(list_sum(rates), pow(10, a_value - b_value * min_magnitude) - pow(10, a_value - b_value * max_magnitude))
        as annual_rate,
    list_dot_product(depths_km, depth_weights) as depth_km,
    case when p_normal = 1 then 'normal' when p_reverse = 1 then 'reverse' when p_strike_slip = 1 then 'strike_slip' end
        as mechanism,
    geometry as geometry_wkt, is_synthetic, source_type, scaling_law, model_files[1] as model_file
from store.sources
join store.owners on owner = coalesce('study ' || study, 'load ' || load_id)
