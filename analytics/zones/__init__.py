"""Zones of like hazard (Mascandola et al. 2020)."""
