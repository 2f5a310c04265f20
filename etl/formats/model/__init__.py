"""Ground-motion models given as tables."""
