"""Checks, words and columns that several formats share."""
