"""From the continuous plant to successor boxes and cell labels, in numpy."""
