"""The abstraction as BDDs."""
