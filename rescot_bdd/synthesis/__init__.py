"""Running one synthesis, from a problem to a result."""
