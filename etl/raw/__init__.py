"""From raw recordings to records and noise curves, with the responses and earthquakes that the warehouse knows."""
