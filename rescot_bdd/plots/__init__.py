"""Pictures of controllers, runs and sweeps."""
