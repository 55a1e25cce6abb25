"""Checking a controller's claims without trusting the solver: no BDDs, and none of the games' code."""
