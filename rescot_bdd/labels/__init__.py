"""From regions to sets of cells, in numpy."""
