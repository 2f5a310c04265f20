"""Seismic sources."""
