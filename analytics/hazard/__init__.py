"""Probabilistic seismic hazard: curves, spectra and disaggregation, and their transfer to soil sites."""
