-- One row per station study and ordinate: delta = a + b log10(Vs30 / 800) + c kappa0, published and fitted by
-- least squares to the reference stations' records (Lanzano et al. 2020, Eqs. 11 and 12). c is 0 beyond 0.33 s
-- and below 3 Hz. The fit is empty with fewer than five reference stations that have both Vs30 and kappa0.
-- key: study, period_s, frequency_hz
-- a: Fitted constant, log10.
-- b: Fitted coefficient of log10(Vs30 / 800).
-- c_per_s: Fitted coefficient of kappa0, 1/s.
-- sigma_log10: Standard deviation about the fit.
-- n_stations: Number of reference stations with both Vs30 and kappa0.
-- published_a: Published constant.
-- published_b: Published coefficient of log10(Vs30 / 800).
-- published_c_per_s: Published coefficient of kappa0, 1/s.
-- published_sigma_log10: Published standard deviation.
with points as (
    select study, domain, ordinate, station_id, total as y, log10(vs30_m_s / 800) as v, kappa0_s as k
    from store.rock_residuals
    where is_reference and vs30_m_s is not null and kappa0_s is not null
),
moments as (
    select
        study, domain, ordinate, count(*) as n, count(distinct station_id) as n_stations,
        case when domain = 'sa' then ordinate <= 0.33 else ordinate >= 3 end as has_kappa,
        avg(y) as y, avg(v) as v, avg(k) as k, var_pop(y) as yy, var_pop(v) as vv, var_pop(k) as kk,
        covar_pop(v, k) as vk, covar_pop(v, y) as vy, covar_pop(k, y) as ky
    from points
    group by study, domain, ordinate
),
slopes as (
    select
        *,
        case when has_kappa then (vy * kk - ky * vk) / (vv * kk - vk * vk) else vy / vv end as b,
        case when has_kappa then (ky * vv - vy * vk) / (vv * kk - vk * vk) else 0 end as c
    from moments
    where n_stations >= 5 and vv * kk - vk * vk > 1e-16
),
fitted as (
    select
        study, domain, ordinate, round(y - b * v - c * k, 9) as a, round(b, 9) as b, round(c, 9) as c_per_s,
        round(sqrt(greatest(yy - b * vy - c * ky, 0) * n / (n - 2 - has_kappa::integer)), 9) as sigma_log10,
        n::integer as n_records, n_stations::integer as n_stations
    from slopes
)
select
    study,
    case when domain = 'sa' then ordinate end as period_s,
    case when domain = 'fas' then ordinate end as frequency_hz,
    a, b, c_per_s, sigma_log10, n_records, n_stations,
    a_kappa as published_a, b_kappa as published_b, c_kappa::double as published_c_per_s,
    sigma_model as published_sigma_log10, is_synthetic
from fitted
full join store.comparable_corrections using (study, domain, ordinate)
join store.studies using (study)
order by study, domain desc, ordinate
