-- One row per finding: a rejected row, something left out of a study, or a doubtful value or match.
-- key: outcome, load_id, file, line, study, subject, reason
-- outcome: rejected (not stored), left_out (stored, but not used by the study) or doubtful (stored and used).
-- load_id: The load that read the row, if the finding comes from a file.
-- file: The file, if the finding comes from one.
-- line: Line of the file, or number of the row or feature where a file has no lines.
-- study: The study, if the finding comes from one.
-- subject: The record, station, event or site concerned.
-- reason: What is wrong.
select distinct findings.outcome, load_id, coalesce(findings.file, loads.file) as file, line, study, subject, reason
from store.findings as findings
left join store.loads as loads using (load_id)
order by load_id, study, line, subject
