"""Correlations between periods."""
