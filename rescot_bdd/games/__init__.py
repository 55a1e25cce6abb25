"""Fixpoints on a symbolic arena. Nothing here knows any geometry."""
