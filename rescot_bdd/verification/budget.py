"""How much the verifier holds at once, and its memory limit."""

from collections.abc import Iterator

import numpy as np

from ..common.arrays import Array
from ..host.ram import memory_limit_error, resident_bytes

BATCH = 2**16  # states, or pairs
MAX_EDGES = 2**23  # of a graph that is held whole
_BYTES_PER_EDGE = 64  # at the peak of building a graph and finding its components


class Budget:
    def __init__(self, limit: int | None) -> None:
        self.limit = limit

    def check(self, extra: int = 0) -> None:
        """Stop if the process is above the limit, or would be with `extra` more bytes."""
        if self.limit is not None and resident_bytes() + extra > self.limit:
            raise memory_limit_error(self.limit)

    def edges(self) -> int:
        """The size of the largest graph to hold whole."""
        if self.limit is None:
            return MAX_EDGES
        return min(MAX_EDGES, (self.limit - resident_bytes()) // _BYTES_PER_EDGE)


def slices(total: int, size: int | None = None) -> Iterator[slice]:
    size = size or BATCH
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def members(mask: Array) -> Iterator[Array]:
    """The positions where a flat mask is true, in full batches, since a list of all takes 8 bytes each."""
    found = np.zeros(0, dtype=np.int64)
    for part in slices(len(mask)):
        found = np.append(found, part.start + np.flatnonzero(mask[part]))
        if len(found) >= BATCH:
            yield found[:BATCH]
            found = found[BATCH:]
    if len(found):
        yield found


def draw(mask: Array, count: int, random: np.random.Generator) -> Array:
    """`count` random positions where a flat mask is true, in order, or none if it is true nowhere."""
    total = np.count_nonzero(mask)
    if total == 0:
        return np.zeros(0, dtype=np.int64)
    ranks, drawn = np.sort(random.integers(total, size=count)), []
    for batch in members(mask):
        drawn.append(batch[ranks[(ranks >= 0) & (ranks < len(batch))]])
        ranks -= len(batch)
    return np.concatenate(drawn)
