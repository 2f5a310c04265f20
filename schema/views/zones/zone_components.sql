-- One row per zoning study, principal component and period.
-- key: study, component, period_s
-- component: Number of the principal component, from 1.
-- variance_share: The component's share of the variance of the standardised ordinates.
-- loading: The period's weight in the component. Each component has length 1.
select study, component, variance_share, period_s, loading, is_synthetic
from store.zone_components
join store.studies using (study)
order by study, component, period_s
