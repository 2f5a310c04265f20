"""Earthquake catalogues: declustering, and Gutenberg-Richter rates."""
