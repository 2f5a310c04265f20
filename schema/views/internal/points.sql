-- One row per proxy and criterion: its weight times the proxy's importance (Lanzano et al. 2020, Table 3).
-- key: proxy, criterion
select criteria.proxy, criteria.criterion, criteria.weight * importance.weight as points
from store.score_weights as criteria
join store.score_weights as importance on importance.proxy = criteria.proxy and importance.criterion = 'importance'
where criteria.criterion not in ('importance', 'at rock')
