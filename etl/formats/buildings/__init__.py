"""Building inventories."""
