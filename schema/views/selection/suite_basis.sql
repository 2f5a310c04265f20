-- One row per study of a site's suite and statement about its target: the site, the code's values, and the rule.
-- key: study, position
-- position: Its place in the list.
-- subject: What it is about.
-- statement: In words, with the clause of the code.
select study, position, subject, statement, is_synthetic
from store.suite_basis
join store.studies using (study)
order by study, position
