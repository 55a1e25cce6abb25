"""Where the true state can be, when the measured one is in a cell."""

import numpy as np

from ..common.arrays import Array
from ..problem.grid import AnyAxis


def extent(axis: AnyAxis, error: float, cells: Array) -> tuple[Array, Array]:
    """The cells, widened by the sensor's error within the walls."""
    low, high = axis.faces(cells)
    return np.maximum(low - error, axis.walls[0]), np.minimum(high + error, axis.walls[1])
