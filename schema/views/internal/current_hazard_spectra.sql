-- The rows of store.hazard_spectra under their public name. Where files of one name overlap, one of them holds.
-- key: study, site, im, period_s, return_period_yr
with named as (
    select
        found.* exclude (study, load_id, variant), concat_ws(':', name, variant) as study,
        owner, load_order, format, is_synthetic
    from store.hazard_spectra as found
    join store.owners on owner = coalesce('study ' || found.study, 'load ' || found.load_id)
)
select * from named qualify load_order = max(load_order) over (partition by study, site, im, period_s, return_period_yr)
