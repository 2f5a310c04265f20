"""Mainshock-aftershock sequences with records (Šipčić et al. 2023), and the data that calibrate them."""
