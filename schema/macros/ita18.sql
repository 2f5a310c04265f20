-- Published tables for the views and macros below. {data} is the package's data folder.
create or replace table store.published_corrections as
with corrections as (
    select 'sa' as domain, period_s as ordinate, k, correction.* exclude (period_s, vs30_ref_m_s)
    from read_csv('{data}/reference_rock_correction_sa.csv') as correction
    join read_csv('{data}/ita18_sa_rjb.csv') using (period_s)
    union all by name
    select 'fas' as domain, frequency_hz as ordinate, k, correction.* exclude (frequency_hz)
    from read_csv('{data}/reference_rock_correction_fas.csv') as correction
    join read_csv('{data}/ita18_fas_rjb.csv') using (frequency_hz)
)
select * from corrections;

-- Each period with its neighbours. The odd column names keep a caller's own columns from being captured.
create or replace table store.ita18_spans as
select
    period_s as _at, lag(period_s) over periods as _before, lead(period_s) over periods as _after,
    struct_pack(a, b1, b2, c1, c2, c3, k, f1_strike_slip, f2_reverse, tau, phi_s2s, phi_0, mh, mref, h) as _c
from read_csv('{data}/ita18_sa_rjb.csv')
window periods as (order by period_s);

-- A tabulated period's share in a value at period t: linear in log period.
create or replace macro store.ita18_share(t, before_s, at_s, after_s) as case
    when t = at_s then 1
    when t < at_s and t > before_s and before_s > 0 then ln(t / before_s) / ln(at_s / before_s)
    when t > at_s and t < after_s and at_s > 0 then ln(after_s / t) / ln(after_s / at_s)
    when t is not null then 0
end;

create or replace macro store.ita18_period(t) as case
    when t <> 0 and round(t::double, 6) not between 0.01 and 10 then error('ITA18 covers PGA (0) and 0.01 to 10 s, not ' || t || ' s')
    else round(t::double, 6)  -- as a FLOAT, 0.01 falls just short of the table
end;

-- Median RotD50 spectral acceleration in g (Lanzano et al. 2019, Joyner-Boore distance).
create or replace macro main.ita18_sa_g(period, mw, rjb, vs30, style) as (
    select pow(10, sum(
        store.ita18_share(store.ita18_period(period), _before, _at, _after) * (
            _c.a + case when mw <= _c.mh then _c.b1 else _c.b2 end * (mw - _c.mh)
            + (_c.c1 * (mw - _c.mref) + _c.c2) * log10(sqrt(pow(rjb, 2) + pow(_c.h, 2)))
            + _c.c3 * sqrt(pow(rjb, 2) + pow(_c.h, 2))
            + _c.k * log10(case when vs30 > 1500 then 1500 else vs30 end / 800)
            + case coalesce(style, 'normal')
                when 'normal' then 0 when 'strike_slip' then _c.f1_strike_slip when 'reverse' then _c.f2_reverse
                else error('The mechanism must be normal, reverse or strike_slip, not ' || style)
            end
        )
    )) / 980.665
    from store.ita18_spans
    where round(period::double, 6) between coalesce(_before, '-inf'::double) and coalesce(_after, 'inf'::double)
);

-- Its total standard deviation, in natural log units.
create or replace macro main.ita18_sigma_ln(period) as (
    select ln(10) * sum(
        store.ita18_share(store.ita18_period(period), _before, _at, _after)
        * sqrt(pow(_c.tau, 2) + pow(_c.phi_s2s, 2) + pow(_c.phi_0, 2))
    )
    from store.ita18_spans
);
