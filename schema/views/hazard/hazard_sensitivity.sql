-- One row per hazard study, site, disaggregated measure, period, return period and branch set: how much the set matters.
-- key: study, site, im, period_s, return_period_yr, branch_set
-- branch_set: Its id in the logic tree. A set of ground-motion models is called by its region.
-- lowest_g: The lowest motion among its branches, g.
-- highest_g: The highest, g.
-- spread: The highest over the lowest.
-- rank: 1 for the set with the widest spread.
with spreads as (
    select
        study, site, longitude, latitude, im, period_s, return_period_yr, branch_set,
        min(sa_g) as lowest_g, max(sa_g) as highest_g, highest_g / lowest_g as spread, is_synthetic
    from main.hazard_branches
    group by all
)
select * exclude (is_synthetic),
    rank() over (partition by study, site, im, period_s, return_period_yr order by spread desc) as rank, is_synthetic
from spreads
