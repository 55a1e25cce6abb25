"""How each axis moves, as BDDs over only the dimensions that it depends on."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..common.arrays import Array, Indices, digits
from ..flows.boxes import Successors
from ..flows.plant import Group
from .encoding import BDD, Encoding, and_exists
from .offsets import Offsets
from .tables import Bit, Folded, Mapper
from .tabulate import chunks, unfold

Span = tuple[int, int]  # the first offset, and the number of cells


def _radix(size: int) -> int:
    """Above any count of cells on an axis, so that a span packs into one integer."""
    return 2 * size + 2


@dataclass(frozen=True)
class _PackedSpans:
    """The table of one group. It can be sent to another process."""

    successors: Successors
    group: Group
    levels: int

    def __call__(self, indices: Indices) -> list[Array]:
        shape = self.successors.problem.shape
        spans = self.successors.spans(self.group, indices, {j: indices[len(shape) + j] for j in self.group.inputs})
        return [
            span.first * _radix(shape[axis]) + span.length
            for axis, both in zip(self.group.axes, spans, strict=True)
            for span in both[: self.levels]
        ]


class Encoded(NamedTuple):
    relation: BDD
    on_grid: BDD  # the actions whose span is finite and stays on the grid
    link: BDD  # ties each pair to its kind of span


class AxisMoves:
    """The span of one axis at every pair.

    The table is held as BDDs that end in the tag of a span. Joining on the tag puts any meaning of the span
    in its place.
    """

    def __init__(self, encoding: Encoding, offsets: Offsets) -> None:
        self.encoding, self.offsets = encoding, offsets
        self.tags: dict[Span, BDD] = {}
        self._chunks: list[tuple[BDD, list[Span]]] = []

    def add_chunk(self, covered: BDD, bits: list[Bit], column: Folded) -> None:
        spans = [divmod(packed, _radix(self.offsets.size)) for packed in column.leaves.tolist()]
        for span in spans:
            if span not in self.tags:
                self.tags[span] = self.encoding.tag(len(self.tags))
        table = unfold(self.encoding, column, bits, [self.tags[span] for span in spans])
        self._chunks.append((covered & table, spans))

    def join(self, meaning: Callable[[Span], BDD]) -> BDD:
        """Chunk by chunk, as the few spans of one chunk rule most successors out early."""
        encoding = self.encoding
        meanings = {span: tag & meaning(span) for span, tag in self.tags.items()}
        return encoding.any_of(
            and_exists(table, encoding.any_of(meanings[span] for span in spans), encoding.tag_names)
            for table, spans in self._chunks
        )

    @cached_property
    def relation(self) -> BDD:
        return self.join(lambda span: self.offsets.relation(*span))

    def by_count(self) -> dict[int, BDD]:
        """The pairs with each number of successors along this axis."""
        encoding, members = self.encoding, defaultdict(list)
        for (_, count), tag in self.tags.items():
            members[count].append(tag)
        table = encoding.any_of(table for table, _ in self._chunks)
        return {count: and_exists(table, encoding.any_of(tags), encoding.tag_names) for count, tags in members.items()}

    def by_input(self) -> Encoded:
        return Encoded(self.relation, self.join(lambda span: self.offsets.on_grid(*span)), self.encoding.true)

    def by_kind(self, dimension: int) -> Encoded:
        """`dimension` numbers the distinct spans, so that the relation reads no other axis and no input."""
        encoding = self.encoding
        bits = [encoding.variable((dimension, digit)) for digit in range(digits(len(self.tags)))]
        kinds = {
            span: encoding.all_of(bit if number >> digit & 1 else ~bit for digit, bit in enumerate(bits))
            for number, span in enumerate(sorted(self.tags))
        }
        return Encoded(
            encoding.any_of(kind & self.offsets.relation(*span) for span, kind in kinds.items()),
            encoding.any_of(kind & self.offsets.on_grid(*span) for span, kind in kinds.items()),
            self.join(kinds.__getitem__),
        )


def tabulate_moves(
    encoding: Encoding, successors: Successors, mapper: Mapper, on_chunk: Callable[[], None]
) -> Iterable[dict[int, AxisMoves]]:
    """The moves of each axis under the normal disturbance, and under the high one."""
    problem = successors.problem
    normal, high = {}, {}
    for group in successors.groups:
        levels = 2 if successors.has_spikes(group) else 1
        columns = []
        for axis in group.axes:
            offsets = Offsets(encoding, axis, problem.axes[axis].periodic)
            columns += [AxisMoves(encoding, offsets) for _ in range(levels)]
            normal[axis], high[axis] = columns[-levels], columns[-1]
        dimensions = [*group.states, *(len(problem.states) + j for j in group.inputs)]
        for covered, bits, folded in chunks(encoding, _PackedSpans(successors, group, levels), dimensions, mapper):
            for moves, column in zip(columns, folded, strict=True):
                moves.add_chunk(covered, bits, column)
            on_chunk()
    return normal, high
