-- One row per study.
-- key: study
-- study: Name of the study.
-- kind: Kind of study, such as stations.
-- parameters: Every parameter that it ran with, as JSON.
-- is_stale: True when a rerun might give other results. `quakehouse refresh` reruns it.
-- summary: What it found, in a sentence or two.
-- run_at: When it last ran, UTC.
-- program_version: Version of Quakehouse that ran it.
-- fingerprint: SHA-256 of the inputs that it read.
-- stale_reason: Why it is stale, such as a changed input or a corrected method. Empty if it is not.
-- method_version: The latest version of its kind's method for which the results hold.
select
    study, kind, parameters, is_stale, is_synthetic, summary, run_at, program_version, fingerprint,
    stale_reason, method_version
from store.studies
order by study
