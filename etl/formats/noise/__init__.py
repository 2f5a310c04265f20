"""Ambient noise: recordings of it, and the H/V curves that other programs made of them."""
