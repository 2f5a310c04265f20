-- One row per station study and ordinate: what to add to the model's log10 motion at 800 m/s to get
-- that on reference rock (Lanzano et al. 2020, Eqs. 9 and 10).
-- key: study, period_s, frequency_hz
-- delta_log10: Mean total residual of the records of the study's reference stations.
-- sigma_log10: Their standard deviation.
-- n_stations: Number of those stations.
-- hard_to_soft_factor: Motion on generic rock over motion on reference rock: 10 to the power of -delta.
-- equivalent_vs30_m_s: The Vs30 at which ITA18's site term would equal delta, m/s. Empty where that term does not fall with Vs30.
-- published_delta_log10: The published delta. Empty unless the study uses ita18 at 800 m/s.
-- published_sigma_log10: The published standard deviation.
-- listed_delta_log10: The same mean over the stations to which a stations file gives a cluster, such as the published ones.
-- listed_n_records: Number of records behind that.
-- is_vs30_beyond_model: True when the equivalent Vs30 is outside 150 to 1500 m/s, where ITA18 would not give delta.
with means as (
    select
        study, domain, ordinate,
        round(avg(total) filter (where is_reference), 9) as delta_log10,
        round(stddev_samp(total) filter (where is_reference), 9) as sigma_log10,
        count(*) filter (where is_reference)::integer as n_records,
        count(distinct station_id) filter (where is_reference)::integer as n_stations,
        round(avg(total) filter (where is_listed), 9) as listed_delta_log10,
        count(*) filter (where is_listed)::integer as listed_n_records
    from store.rock_residuals
    group by all
)
select
    study,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    delta_log10, sigma_log10, n_records, n_stations, pow(10, -delta_log10) as hard_to_soft_factor,
    case when k < -0.05 then 800 * pow(10, delta_log10 / k) end as equivalent_vs30_m_s,
    delta as published_delta_log10, sigma_delta as published_sigma_log10,
    listed_delta_log10, listed_n_records, is_synthetic,
    equivalent_vs30_m_s not between 150 and 1500 as is_vs30_beyond_model
from means
join store.studies using (study)
left join store.comparable_corrections using (study, domain, ordinate)
order by study, domain desc, ordinate
