"""Running the real plant under a controller."""
