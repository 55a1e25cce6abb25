"""What every package shares: errors, resilience values, names and array helpers."""
