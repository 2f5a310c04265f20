"""Hazard that other programs computed."""
