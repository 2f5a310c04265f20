"""The warehouse file: opening, locking, replacing, migrating and checking it."""
