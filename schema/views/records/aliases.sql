-- One row per second id of an event, station or record. Each still works as an argument.
-- key: entity, alias
-- entity: event, station or record.
-- alias: The id that a file gave it.
-- evidence: Why the two count as one. `quakehouse correct` overrules it.
select entity, alias, key, evidence
from store.aliases
where is_listed
order by entity, key, alias
