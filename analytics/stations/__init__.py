"""Which stations stand on reference rock (Lanzano, Felicetta and Pacor 2020)."""
