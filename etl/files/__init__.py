"""From the paths that a user gives to the content of each file."""
