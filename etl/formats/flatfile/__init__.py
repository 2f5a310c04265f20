"""Flatfiles: a row for each record of a strong-motion archive."""
