"""The records that studies use: reading them, screening them, and pooling them for suites."""
