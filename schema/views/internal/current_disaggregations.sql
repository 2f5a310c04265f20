-- The rows of store.disaggregations under their public name. Where files of one name overlap, one of them holds.
-- key: study, site, im, period_s, return_period_yr
with named as not materialized (
    select
        found.* exclude (study, load_id, variant), concat_ws(':', name, variant) as study,
        owner, load_order, format, is_synthetic
    from store.disaggregations as found
    join store.owners on owner = coalesce('study ' || found.study, 'load ' || found.load_id)
),
chosen as (
    select study, site, im, period_s, return_period_yr, arg_max(owner, (has_epsilon, load_order)) as owner from named group by all
)
select * from named semi join chosen using (study, site, im, period_s, return_period_yr, owner)
