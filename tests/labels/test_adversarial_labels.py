"""Cell labels against point tests that are written here, from the shapes' definitions."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from support import seeds

import rescot_bdd as rb
from rescot_bdd.engines.choice import engine_maker
from rescot_bdd.labels import blocks
from rescot_bdd.labels.geometry import PointTest, inside, meeting
from rescot_bdd.labels.labelling import label_cells
from rescot_bdd.symbolic.encoding import Encoding
from rescot_bdd.symbolic.tabulate import cells_to_bdd


def space(states, regions, error=None, **objective):
    return rb.Problem(
        states=states,
        inputs={"u": rb.Values([0])},
        update={name: name for name in states},
        measurement_error=error or {},
        regions=regions,
        objective=rb.Objective(**objective),
    )


def every_cell(problem):
    return list(np.indices(problem.shape).reshape(len(problem.shape), -1))


def mask(problem, cells):
    found = cells.contains(every_cell(problem))
    assert cells.count(problem.shape) == found.sum()
    return found


def widened(problem):
    """The centre of each cell, and half the size of any cell with the sensor's error."""
    centres = np.column_stack([axis.centre(i) for axis, i in zip(problem.axes, every_cell(problem), strict=True)])
    return centres, np.array([axis.width for axis in problem.axes]) / 2 + problem.sensor_bound


def shifts(problem, names):
    axes = [problem.states[name] for name in names]
    return np.array(list(itertools.product(*(np.arange(-2, 3) * a.period if a.periodic else [0] for a in axes))))


def holds(problem, region, points):
    result = np.zeros(len(points), dtype=bool)
    for shape in region:
        own = points[:, [list(problem.states).index(name) for name in shape.axes]]
        for x in (own + shift for shift in shifts(problem, shape.axes)):
            if isinstance(shape, rb.Box):
                low, high = np.array(list(shape.bounds.values())).T
                result |= ((low <= x) & (x <= high)).all(axis=1)
            elif isinstance(shape, rb.Polytope):
                result |= (x @ np.transpose(shape.A) <= shape.b).all(axis=1)
            elif shape.radii is not None:
                result |= (((x - list(shape.center.values())) / list(shape.radii.values())) ** 2).sum(axis=1) <= 1
            else:
                x = x - list(shape.center.values())
                result |= ((x @ np.array(shape.matrix)) * x).sum(axis=1) <= 1
    return result


def random_axes(random, count):
    states = {}
    for name in "wxyz"[:count]:
        unit = 10.0 ** random.choice([0, 0, -3, 3])
        low, cells = random.uniform(-9, 9) * unit, int(random.integers(*{1: (9, 30), 2: (6, 12)}.get(count, (4, 6))))
        states[name] = rb.Axis((low, low + 5 * unit), cells=cells, periodic=bool(random.random() < 1.2 / (count + 1)))
    return states, {name: random.choice([0, 0.1, 0.7]) * axis.width for name, axis in states.items()}


def random_shape(random, states, kind):
    """One that is less than a period across, and often lies over an end of the grid."""
    names = [str(name) for name in random.permutation(list(states))[: len(states) - (random.random() < 0.2) or 1]]
    low, length = np.array([(states[name].lower, states[name].period) for name in names]).T
    centre, radii = (
        low + random.uniform(-0.1, 1.1, len(names)) * length,
        random.uniform(0.05, 0.49, len(names)) * length,
    )
    if kind == "box":
        return rb.Box({name: (c - r, c + r) for name, c, r in zip(names, centre, radii, strict=True)})
    if kind == "ellipsoid":
        return rb.Ellipsoid(dict(zip(names, centre, strict=True)), dict(zip(names, radii, strict=True)))
    turn = np.linalg.qr(random.normal(size=(len(names), len(names))))[0]
    if kind == "tilted":
        form = turn @ np.diag(10 ** random.uniform(0, 1.5, len(names))) @ turn.T
        matrix = (form + form.T) / 2 / np.outer(radii, radii)
        return rb.Ellipsoid(dict(zip(names, centre, strict=True)), matrix=matrix.tolist())
    normals = np.vstack([turn, -turn, random.normal(size=(random.choice([0, 3, 30, 100]), len(names)))])
    a = normals / np.linalg.norm(normals, axis=1, keepdims=True) / radii
    b, scale = a @ centre + random.uniform(0.8, 1, len(a)), 10.0 ** random.choice([0, 0, -200, 80], len(a))
    return rb.Polytope(names, a * scale[:, None], b * scale)


@pytest.mark.parametrize("seed", seeds(range(18), 36))
@pytest.mark.slow
def test_no_label_contradicts_a_point(seed):
    random = np.random.default_rng(seed)
    states, error = random_axes(random, 1 + seed % 4)
    kinds = ["box", "ellipsoid", "tilted", "polytope", "polytope"]
    regions = {name: [random_shape(random, states, k) for k in random.choice(kinds, 1 + seed % 3)] for name in "abc"}
    problem = space(states, regions, error, avoid="a", stay=["b", "c"], parity=rb.Parity({"b": 2, "c": 3}, 0))
    centres, half = widened(problem)
    corners = list(itertools.product([-1 + 1e-7, 1 - 1e-7], repeat=len(states)))
    offsets = np.vstack([corners, random.uniform(-1, 1, (12, len(states)))])
    points = (centres[:, None] + offsets * half).reshape(-1, len(states))
    within = {}
    for name, region in problem.regions.items():
        within[name] = holds(problem, region, points).reshape(len(centres), -1)
        assert np.array_equal(PointTest(problem, region)(points), within[name].ravel())
        assert mask(problem, meeting(problem, region))[within[name].any(axis=1)].all()
        assert within[name][mask(problem, inside(problem, region))].all()
    labels = label_cells(problem)
    assert (~within["a"] & (within["b"] | within["c"]))[mask(problem, labels.safe)].all()
    merit = np.select([within["c"], within["b"]], [-3, 2], 0).min(axis=1)
    for color, cells in labels.colors.items():
        assert (merit[mask(problem, cells)] >= {0: 0, 2: 2, 3: -3}[color]).all()


@pytest.mark.parametrize("seed", seeds(range(4), 12))
@pytest.mark.slow
def test_a_polytope_touches_the_cells_that_linear_programs_find(seed):
    random = np.random.default_rng(seed)
    states, error = random_axes(random, 2 + seed % 3)
    shape = random_shape(random, states, "polytope")
    problem = space(states, {"r": shape}, error)
    centres, half = widened(problem)
    own = [list(states).index(name) for name in shape.axes]
    a, b = np.array(shape.A), np.array(shape.b)
    reach = np.abs(a) @ half[own]

    def touches(centre):
        room = (b - a @ centre) / reach
        return room.min() >= -1 and linprog(0 * half[own], a * half[own] / reach[:, None], room, bounds=(-1, 1)).success

    expected = [any(touches(centre[own] + shift) for shift in shifts(problem, shape.axes)) for centre in centres]
    assert mask(problem, meeting(problem, (shape,))).tolist() == expected


@pytest.mark.parametrize("seed", seeds(range(4), 12))
@pytest.mark.slow
def test_many_overlapping_boxes_are_exact(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(blocks, "_MAX_TABLE", 0)
    random, names = np.random.default_rng(seed), "xyz"[: 2 + (seed % 3 == 0)]
    size, error = {2: 40, 3: 8}[len(names)], [0, 0.5][seed // 2 % 2]
    states = {name: rb.Axis((0, size), cells=size, periodic=bool(random.random() < 0.4)) for name in names}

    def boxes(count):
        lows, lengths = random.integers(-4, 2 * size, (count, 3)) / 2, random.integers(0, 10, (count, 3)) / 2
        return [rb.Box(dict(zip(names, ends, strict=False))) for ends in np.dstack([lows, lows + lengths]).tolist()]

    problem = space(states, {"a": boxes(30), "b": boxes(70 * (5 - len(names)))}, dict.fromkeys(names, error))
    # Every border lies on a half, so the quarters meet every piece of the arrangement.
    quarters = np.arange(-4 * error, 4 * (size + error) + 1) / 4

    def raster(region):
        result = np.zeros([len(quarters)] * len(names), dtype=bool)
        for box in region:
            sides = (
                (quarters - low) % size <= high - low
                if states[name].periodic
                else (low <= quarters) & (quarters <= high)
                for name, (low, high) in box.bounds.items()
            )
            result[np.ix_(*sides)] = True
        return result

    def cells_with(points):
        windows = np.lib.stride_tricks.sliding_window_view(points, [int(5 + 8 * error)] * len(names))
        return windows[(slice(None, None, 4),) * len(names)].reshape(size ** len(names), -1).any(axis=1)

    a, b = problem.union("a"), problem.union("b")
    digits = (size - 1).bit_length()
    order = [(d, digit) for digit in reversed(range(digits)) for d in range(len(names))]
    encoding = Encoding([*problem.shape, 1, 1], order, len(names), 1, engine_maker())
    for region, without, points in ((b, (), raster(b)), (None, b, ~raster(b)), (a, b, raster(a) & ~raster(b))):
        expected = cells_with(points)
        assert np.array_equal(mask(problem, meeting(problem, region, without)), expected)
        with monkeypatch.context() as patch:
            patch.setattr("rescot_bdd.symbolic.tabulate._CELLS_PER_BLOCK", 0)
            from_blocks = cells_to_bdd(encoding, meeting(problem, region, without))
            patch.setattr("rescot_bdd.symbolic.tabulate._CELLS_PER_BLOCK", 10**9)
            assert from_blocks == cells_to_bdd(encoding, meeting(problem, region, without))
        # The first few single cells are answered from their neighbourhood alone.
        for numbers in random.integers(len(expected), size=(3, 8)):
            fresh = meeting(problem, region, without)
            assert [fresh.contains(np.unravel_index(n, problem.shape)) for n in numbers] == expected[numbers].tolist()
