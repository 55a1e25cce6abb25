"""Checking a controller's claims without trusting the solver."""
