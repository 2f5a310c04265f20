"""The web services of ITACA and ESM."""
