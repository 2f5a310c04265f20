"""Spectra for a suite of records to match."""
