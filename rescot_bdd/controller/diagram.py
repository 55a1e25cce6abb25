"""A function of grid indices as a layered decision diagram: one table lookup per layer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.arrays import Array


class Layer(NamedTuple):
    dimension: int
    shift: int  # the lowest binary digit of the index that this layer reads
    children: Array  # by node and value of the digits: the node in the next layer


@dataclass(frozen=True)
class Diagram:
    layers: Sequence[Layer]
    leaves: Array

    @classmethod
    def of(cls, layers: Sequence[tuple[int, int, Array]], leaves: Array) -> "Diagram":
        return cls(
            [Layer(d, shift, children.astype(np.int32)) for d, shift, children in layers], leaves.astype(np.int32)
        )

    def __call__(self, indices: Mapping[int, Array | int]) -> Array:
        """The values at indices by dimension, which broadcast together."""
        node: Array | int = 0
        for dimension, shift, children in self.layers:
            node = children[node, (indices[dimension] >> shift) & (children.shape[1] - 1)]
        return np.broadcast_to(self.leaves[node], np.broadcast(0, *indices.values()).shape)
