"""Where a cell can be after one period: successor boxes, in numpy."""
