"""Answering questions about a problem with further syntheses and probes."""
