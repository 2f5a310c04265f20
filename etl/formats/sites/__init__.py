"""Lists of sites."""
