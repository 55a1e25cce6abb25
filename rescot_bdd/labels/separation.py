"""Whether a polytope misses each of many equal boxes: one small linear program per box, all solved together.

The solver only proposes a weighted sum of the faces. A box counts as missed once that sum is seen to exclude it,
so neither rounding nor the limit on steps can lose a box that is touched.
"""

import numpy as np

from ..common.arrays import Array

_ENTRIES_AT_ONCE = 2**18
_STEPS_PER_AXIS = 20
_NEGLIGIBLE = 1e-11
_EPSILON = float(np.finfo(float).eps)


def _excludes(faces: Array, room: Array, weights: Array) -> Array:
    """For each box, whether the weighted sum of some faces fails on all of [-1, 1]^n."""
    normal = np.einsum("bf,bfk->bk", weights, faces)
    rounding = 4 * faces.shape[1] * _EPSILON * (weights * (np.abs(faces).sum(axis=2) + np.abs(room))).sum(axis=1)
    return -np.abs(normal).sum(axis=1) > (weights * room).sum(axis=1) + rounding


def _infeasible(faces: Array, room: Array) -> Array:
    """For each row of `room`, whether no z in [-1, 1]^n has faces z <= room. This is the dual simplex method."""
    count, n = len(room), faces.shape[1]
    faces = np.vstack([np.eye(n), -np.eye(n), faces])
    room = np.hstack([np.ones((count, 2 * n)), room])
    result, boxes = np.zeros(count, dtype=bool), np.arange(count)
    # Each box starts at its upper corner. Unrelated prices keep ties, and so cycles, away.
    basis, inverse = np.tile(np.arange(n), (count, 1)), np.tile(np.eye(n), (count, 1, 1))
    prices = np.tile(np.exp(np.arange(n) / n), (count, 1))
    for _ in range(_STEPS_PER_AXIS * n):
        vertex = np.einsum("bkf,bf->bk", inverse, np.take_along_axis(room, basis, axis=1))
        excess = vertex @ faces.T - room
        worst, violated = excess.argmax(axis=1), excess.max(axis=1) > _NEGLIGIBLE
        shares = np.einsum("bk,bkf->bf", faces[worst], inverse)
        can_leave = shares > _NEGLIGIBLE
        stuck = violated & ~can_leave.any(axis=1)
        used = np.column_stack([basis[stuck], worst[stuck]])
        weights = np.column_stack([np.maximum(-shares[stuck], 0), np.ones(len(used))])
        result[boxes[stuck]] = _excludes(faces[used], np.take_along_axis(room[stuck], used, axis=1), weights)

        going = violated & ~stuck
        if not going.any():
            break
        boxes, room, basis, inverse, prices = boxes[going], room[going], basis[going], inverse[going], prices[going]
        worst, shares, each = worst[going], shares[going], np.arange(len(boxes))
        leaving = np.where(can_leave[going], prices / shares, np.inf).argmin(axis=1)
        pivot = shares[each, leaving]
        column, price = inverse[each, :, leaving] / pivot[:, None], prices[each, leaving] / pivot
        inverse -= column[:, :, None] * shares[:, None, :]
        prices -= price[:, None] * shares
        inverse[each, :, leaving], prices[each, leaving], basis[each, leaving] = column, price, worst
    return result


def separated(rows: Array, centres: Array, half: Array) -> Array:
    """For each row of `centres`, whether its box is proved to hold no x with a x <= b for every row (a, b)."""
    reach = np.abs(rows[:, :-1]) @ half
    rows = rows[reach > 0] / reach[reach > 0, None]
    result = np.zeros(len(centres), dtype=bool)
    batch = max(_ENTRIES_AT_ONCE // (len(rows) + len(half) ** 2), 1)
    for start in range(0, len(centres), batch):
        room = rows[:, -1] - centres[start : start + batch] @ rows[:, :-1].T
        cutting = (room < 1).any(axis=0)
        if np.count_nonzero(cutting) > 1:
            result[start : start + batch] = _infeasible(rows[cutting, :-1] * half, np.minimum(room[:, cutting], 2))
    return result
