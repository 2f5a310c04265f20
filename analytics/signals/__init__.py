"""Measures of accelerograms: peaks, response spectra, Fourier spectra and kappa."""
