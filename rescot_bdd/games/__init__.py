"""Fixpoints on a symbolic arena."""
