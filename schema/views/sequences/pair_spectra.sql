-- One row per pairs study, recorded aftershock and period: its spectrum beside the mainshock's, and as predicted.
-- key: study, aftershock_record_id, period_s
-- aftershock_record_id: The aftershock's record.
-- mainshock_g: The mainshock's spectral acceleration at that station, g.
-- aftershock_g: The aftershock's, g.
-- unconditional_g: The model's median for the aftershock, g.
-- conditional_g: The median given the mainshock, g, by the correlations of all pairs. Empty if the mainshock lacks a period.
select study, aftershock_record_id, period_s, mainshock_g, aftershock_g, unconditional_g, conditional_g, is_synthetic
from store.pair_spectra
join store.studies using (study)
