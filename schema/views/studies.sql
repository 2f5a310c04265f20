-- One row per study.
-- study: Name of the study.
-- kind: Kind of study, such as stations.
-- parameters: Every parameter that it ran with, as JSON.
-- is_stale: True when its inputs have changed since it ran. `quakehouse refresh` reruns it.
-- summary: What it found, in a sentence or two.
-- run_at: When it last ran, UTC.
-- program_version: Version of Quakehouse that ran it.
-- fingerprint: SHA-256 of the inputs that it read.
select study, kind, parameters, is_stale, is_synthetic, summary, run_at, program_version, fingerprint
from store.studies
order by study
