-- One row per weight or limit that the scores need and that a user has deleted.
-- key: missing
select name as missing from store.required_weights
except
(select proxy || ' ' || criterion from store.score_weights union all select name from store.score_limits)
