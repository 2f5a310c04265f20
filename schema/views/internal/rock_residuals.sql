-- One row per study, ordinate and record of a station that is a reference there, or listed as one in a file.
-- key: study, domain, row_number, ordinate
with rock as (
    select study, domain, row_number, station_id, is_reference, is_listed, vs30_m_s, kappa0_s
    from store.study_records
    join store.scores using (study, station_id)
    where is_reference or is_listed
)
select rock.*, ordinate, total
from store.residuals as residuals
join rock
    on rock.study = residuals.study and rock.domain = residuals.domain::varchar and rock.row_number = residuals.row_number
