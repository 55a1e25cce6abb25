"""What can be done with a problem or a controller: simulate, verify, explain, plot and sweep."""
