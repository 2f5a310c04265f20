-- One row per sequences study, kept aftershock and period: its spectrum before and after conditioning.
-- key: study, sequence, event_number, period_s
-- sequence: Number of the sequence.
-- event_number: The aftershock's order in time within it.
-- unconditional_g: The model's median, g.
-- target_g: The median given the mainshock's record, g.
-- target_sigma_ln: The standard deviation of ln Sa given that record.
-- drawn_g: The one draw from that distribution, g.
-- record_g: The chosen record, scaled, g.
select study, sequence, event_number, period_s, unconditional_g, target_g, target_sigma_ln, drawn_g, record_g, is_synthetic
from store.sequence_spectra
join store.studies using (study)
