"""Suites of records that match a target: a zone's spectrum, or a conditional spectrum."""
