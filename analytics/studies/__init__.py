"""What all kinds of study share: their declaration, names, dependencies and running."""
