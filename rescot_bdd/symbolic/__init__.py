"""The abstraction as BDDs. No other package imports dd."""
