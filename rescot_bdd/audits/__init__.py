"""Trying to refute what an abstraction assumes."""
