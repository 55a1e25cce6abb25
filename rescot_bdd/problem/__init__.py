"""A control problem as frozen data and expressions."""
