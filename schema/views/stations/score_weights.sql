-- One row per number of the scoring scheme. Edit the table that it names, and the scores follow at once.
-- key: proxy, criterion
-- proxy: ds2s, housing, geo, topo, vs30 or hv; or `limit` for a row of store.score_limits.
-- criterion: The case that gets the weight, `importance` for the proxy's multiplier, or the limit's name.
-- value: The weight or limit.
-- table_name: The table that holds it.
select proxy, criterion, weight as value, 'store.score_weights' as table_name from store.score_weights
union all
select 'limit', name, value, 'store.score_limits' from store.score_limits
order by proxy, criterion
