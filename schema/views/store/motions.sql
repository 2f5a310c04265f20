-- One row per record, measure, component and ordinate: the current value, in the archives' units.
-- Keep UNION ALL off the top of large views: DuckDB 1.5.6 can hang while streaming such a result.
select links.record_id, claims.measure, claims.component, claims.ordinate, arg_max(claims.value, links.priority) as value
from store.motion_claims as claims
join store.record_links as links using (claim_id)
where links.is_live
group by all
