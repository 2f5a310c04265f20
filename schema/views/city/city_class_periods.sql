-- One row per city study, material and age: the models' first period beside the code's formula.
-- key: study, material, age
-- height_m: Mean height, m.
-- period_s: Mean first-mode period, s.
-- code_period_s: Mean of C H^0.75, s, with C 0.075 for concrete, 0.085 for steel and 0.05 for masonry (Eurocode 8).
-- period_ratio: period_s over code_period_s.
select
    study, material, age, round(sum(n_buildings), 6) as n_buildings,
    round(sum(sum_height_m) / sum(n_buildings), 6) as height_m,
    round(sum(sum_period_s) / sum(n_buildings), 6) as period_s,
    round(sum(sum_code_period_s) / sum(n_buildings), 6) as code_period_s,
    round(sum(sum_period_s) / sum(sum_code_period_s), 6) as period_ratio,
    is_synthetic
from store.city_groups
join store.studies using (study)
group by study, material, age, is_synthetic
order by study, material, age
