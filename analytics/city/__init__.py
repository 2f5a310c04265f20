"""Damage to a city: a nonlinear time history for every building (Marasco et al. 2017)."""
