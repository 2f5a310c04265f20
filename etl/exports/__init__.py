"""Results out of the warehouse: as files, as waveforms for analysis programs, and to other databases."""
