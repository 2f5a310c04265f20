"""Ground-motion models behind one interface, and the mixed-effects fit of residuals."""
