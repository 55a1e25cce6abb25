"""A finished controller: its lookup and its file."""
