"""Helpers for arrays of indices."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Value = Array | float  # a number, or one for each of many points; they broadcast together
Mask = Array | np.bool_
Indices = Mapping[int, Array]  # by dimension; they broadcast together


def along(values: Array, axis: int, dimensions: int) -> Array:
    """`values` shaped to vary along one axis of a broadcast."""
    return values.reshape([-1 if i == axis else 1 for i in range(dimensions)])


def digits(size: int) -> int:
    return max(size - 1, 0).bit_length()


def distinct(keys: Array) -> tuple[Array, Array]:
    """The distinct values of a flat integer array, and where each entry stands among them."""
    least = keys.min()
    span = int(keys.max() - least) + 1
    if span > 16 * len(keys):
        ordered = np.sort(keys)
        values = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        return values, np.searchsorted(values, keys)
    shifted = keys - least
    present = np.zeros(span, dtype=bool)
    present[shifted] = True
    values = np.flatnonzero(present)
    position = np.empty(span, dtype=np.int64)
    position[values] = np.arange(len(values))
    return values + least, position[shifted]


def mesh_blocks(indices: Mapping[int, Array], limit: int = 2**18) -> Iterator[dict[int, Array]]:
    """Open meshes of at most about `limit` points that together cover the product of `indices`."""
    pieces, room = {}, limit
    for place, (dimension, values) in reversed(list(enumerate(indices.items()))):
        length = max(min(len(values), room), 1)
        room //= length
        parts = (values[start : start + length] for start in range(0, len(values), length))
        pieces[dimension] = [along(part, place, len(indices)) for part in parts]
    return (dict(zip(pieces, block, strict=True)) for block in itertools.product(*pieces.values()))
