"""Labels on walls, open ends and discrete states, and of conditions, against point tests that are written here."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from test_adversarial_labels import every_cell, holds, mask, random_shape, space

import rescot_bdd as rb
from rescot_bdd.controller.reader import LabelReader
from rescot_bdd.labels import conditions
from rescot_bdd.labels.geometry import PointTest, inside, meeting
from rescot_bdd.labels.labelling import initial_cells

# Each is over two states, scaled to [0, 1] on the grid. NaN is undefined.
CONDITIONS = {
    "{0} < 0.9 * {1} + ({0} - {1})^2": lambda a, b: 1.0 * (a < 0.9 * b + (a - b) ** 2),
    "sin(5 * {0}) * {1} >= 0.21 or {0} > 0.93": lambda a, b: 1.0 * ((np.sin(5 * a) * b >= 0.21) | (a > 0.93)),
    "sqrt({0} - 0.31) < {1}": lambda a, b: np.where(a < 0.31, np.nan, np.sqrt(a - 0.31) < b),
    "{0} > 0.31 and sqrt({0} - 0.31) < {1}": lambda a, b: 1.0 * ((a > 0.31) & (np.sqrt(a - 0.31) < b)),
    "not abs({0} - {1}) < 0.013": lambda a, b: 1.0 * ~(np.abs(a - b) < 0.013),
    "floor(3.1 * {0} + 0.1) == 1 and {1} != 7": lambda a, b: 1.0 * (np.floor(3.1 * a + 0.1) == 1),
}


def uneven_axes(random, count):
    states, errors = {}, {}
    for name in "xyz"[:count]:
        unit, kind = 10.0 ** random.choice([0, 0, -3, 3]), random.random()
        low = random.uniform(-9, 9) * unit
        if kind < 0.2:
            states[name] = rb.Values(low + unit * random.uniform(0, 5, 4))
            continue
        edges = [str(edge) for edge in random.choice(["lose", "clip", "open"], 2)]
        size = {"step": unit * random.uniform(0.6, 1.3)} if random.random() < 0.5 else {"cells": 5}
        options = {"cells": 6, "periodic": True} if kind < 0.4 else {"edges": edges, **size}
        states[name] = rb.Axis((low, low + 5 * unit), **options)
        errors[name] = random.choice([0, 0.1, 1.2]) * states[name].width
    return states, errors


def ends(problem):
    """The lowest and the highest true state of each cell, by cell and axis."""
    both = [
        np.clip([axis.faces(i)[0] - error, axis.faces(i)[1] + error], *axis.walls)
        for axis, i, error in zip(problem.axes, every_cell(problem), problem.sensor_bound, strict=True)
    ]
    return np.transpose(both, (1, 2, 0))


def samples(random, problem):
    """By cell, sample and axis. Those of an open cell lie near and far."""
    low, high = (end[:, None] for end in ends(problem))
    corners = list(itertools.product([1e-7, 1 - 1e-7], repeat=low.shape[2]))
    shares = np.vstack([corners, random.random((40, low.shape[2]))])
    far = [axis.period for axis in problem.axes] * 10 ** random.choice([-1, -0.5, 0, 1, 5.0], shares.shape)
    low, high = np.where(np.isinf(low), high - far, low), np.where(np.isinf(high), low + far, high)
    return low + shares * (high - low)


def without_some_ends(random, shape):
    if isinstance(shape, rb.Box):
        return rb.Box(
            {k: np.where(random.random(2) < 0.3, [-np.inf, np.inf], v).tolist() for k, v in shape.bounds.items()}
        )
    kept = random.permutation(len(shape.b))[: random.integers(1, 4)]
    return rb.Polytope(shape.axes, np.array(shape.A)[kept], np.array(shape.b)[kept])


def assert_agrees(problem, region, points, truth):
    assert np.array_equal(PointTest(problem, region)(points), truth.ravel() == 1)
    assert np.array_equal(PointTest(problem, region, if_undefined=True)(points), truth.ravel() != 0)
    touching, within = mask(problem, meeting(problem, region)), mask(problem, inside(problem, region))
    assert touching[(truth != 0).any(axis=1)].all()
    assert (truth[within] == 1).all()
    return touching, within


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_no_label_of_a_shape_contradicts_a_point(seed):
    random = np.random.default_rng(seed)
    states, errors = uneven_axes(random, 1 + seed % 3)
    shapes = {kind: random_shape(random, states, kind) for kind in ("box", "ellipsoid", "tilted", "polytope")}
    if not any(axis.periodic for axis in states.values()):
        shapes |= {f"endless_{kind}": without_some_ends(random, shapes[kind]) for kind in ("box", "polytope")}
    problem = space(states, shapes, errors, avoid="box")
    points = samples(random, problem)
    flat = points.reshape(-1, len(states))
    for name, region in problem.regions.items():
        truth = holds(problem, region, flat).reshape(len(points), -1)
        _, within = assert_agrees(problem, region, flat, truth)
        if name == "ellipsoid" and not any(axis.periodic for axis in states.values()):
            is_bounded = np.isfinite(ends(problem)).all(axis=(0, 2))
            assert within[truth.all(axis=1) & is_bounded].all()


@pytest.mark.parametrize("seed", range(6))
def test_a_polytope_touches_the_uneven_cells_that_linear_programs_find(seed):
    random = np.random.default_rng(seed)
    states = {"x": rb.Axis((0, 3), cells=3, edges="open"), "y": rb.Axis((0, 2.2), step=1, edges=["clip", "open"])}
    a = random.normal(size=(3, 2))
    b = a @ random.uniform(-1, 5, 2) + random.uniform(0, 1, 3)
    problem = space(states, {"r": rb.Polytope("xy", a, b)}, {"y": seed % 2 * 0.3}, avoid="r")
    expected = [linprog([0, 0], a, b, bounds=box.T).success for box in ends(problem).transpose(1, 0, 2)]
    touching = mask(problem, meeting(problem, problem.union("r")))
    # A cell that is open on two axes may be left in doubt.
    is_corner = np.isinf(ends(problem)).any(axis=0).all(axis=1)
    assert np.array_equal(touching, expected | (touching & is_corner))


@pytest.mark.parametrize("seed", range(36))
def test_no_label_of_a_condition_contradicts_a_point(seed, monkeypatch):
    if seed % 5 == 0:
        monkeypatch.setattr(conditions, "_MAX_REMEMBERED", 0)
    random = np.random.default_rng(seed)
    states, errors = uneven_axes(random, 2)
    text, function = list(CONDITIONS.items())[seed % len(CONDITIONS)]
    scaled = [f"(({name} - ({float(a.lower)!r})) / {float(a.period)!r})" for name, a in states.items()]
    problem = space(states, {"r": rb.Where(text.format(*scaled))}, errors, avoid="r")
    points, region = samples(random, problem), problem.union("r")
    shares = [(points[..., i] - axis.lower) / axis.period for i, axis in enumerate(problem.axes)]
    with np.errstate(invalid="ignore"):
        truth = function(*(x % 1 if axis.periodic else x for x, axis in zip(shares, problem.axes, strict=True)))
    touching, _ = assert_agrees(problem, region, points.reshape(-1, 2), truth)
    for n in random.integers(len(touching), size=3):
        assert meeting(problem, region).contains(np.unravel_index(n, problem.shape)) == touching[n]


def test_a_condition_that_repeats_its_states_is_as_tight_as_the_ellipsoid():
    states = dict.fromkeys("xy", rb.Axis((-2, 2), cells=12))
    disc = rb.Ellipsoid({"x": 0, "y": 0}, matrix=[[0.9, -0.45], [-0.45, 0.9]])
    problem = space(states, {"a": rb.Where("0.9 * (x*x - x*y + y*y) <= 1"), "b": disc}, avoid="a")
    for label in (meeting, inside):
        assert np.array_equal(*(mask(problem, label(problem, problem.union(name))) for name in "ab"))


WALLED, OPEN = rb.Axis((0, 3), cells=3, edges="clip"), rb.Axis((0, 3), cells=3, edges="open")
LISTED, ROUND = rb.Values([7, 0.1 + 0.2, 5]), rb.Axis((0, 4), cells=4, periodic=True)


@pytest.mark.parametrize(
    ("axis", "error", "shape", "touching", "within"),
    [
        (LISTED, 0, rb.Box({"x": (5, 5)}), [1], [1]),
        (LISTED, 0, rb.Box({"x": (4.5, 5.5)}), [1], [1]),
        (LISTED, 0, rb.Box({"x": (0.3, 0.3)}), [0], [0]),
        (LISTED, 0, rb.Box({"x": (5.5, 6.5)}), [], []),
        (LISTED, 0, rb.Polytope("x", [[0.1]], [0.7]), [0, 1, 2], [0, 1, 2]),
        (LISTED, 0, rb.Where("x + 1 == 6"), [1], [1]),
        (LISTED, 0, rb.Where("x > 5"), [2], [2]),
        (WALLED, 0, rb.Box({"x": (0, 0)}), [0, 1], [0]),
        (WALLED, 0.5, rb.Box({"x": (0, 1.5)}), [0, 1, 2, 3], [0, 1]),
        (WALLED, 0, rb.Box({"x": (3.5, 9)}), [], []),
        (WALLED, 0, rb.Where("x > 0"), [1, 2, 3, 4], [1, 2, 3, 4]),
        (WALLED, 0, rb.Where("x == 3"), [3, 4], [4]),
        (OPEN, 0, rb.Box({"x": (1, 1e300)}), [0, 1, 2], [1]),
        (OPEN, 0, rb.Box({"x": (1, math.inf)}), [0, 1, 2], [1, 2]),
        (OPEN, 0, rb.Box({"x": (-99, -98)}), [0], []),
        (OPEN, 0, rb.Polytope("x", [[-1]], [-1e9]), [2], []),
        (OPEN, 0, rb.Ellipsoid({"x": 1e9}, {"x": 1}), [2], []),
        (OPEN, 0, rb.Where("x >= 1"), [0, 1, 2], [1, 2]),
        (OPEN, 0, rb.Where("1 < 2"), [0, 1, 2], [0, 1, 2]),
        (ROUND, 0, rb.Where("x <= 2"), [0, 1, 2, 3], [0, 1]),
        (ROUND, 0.25, rb.Where("x <= 2.5"), [0, 1, 2, 3], [1]),
    ],
)
def test_cells_of_one_axis(axis, error, shape, touching, within):
    problem = space({"x": axis}, {"r": shape}, {"x": error}, avoid="r")
    assert np.flatnonzero(mask(problem, meeting(problem, problem.union("r")))).tolist() == touching
    assert np.flatnonzero(mask(problem, inside(problem, problem.union("r")))).tolist() == within


def test_single_cells_among_many_boxes_agree_with_the_whole():
    random = np.random.default_rng(0)
    lows = random.integers(-4, 16, (30, 3)) / 2
    boxes = [rb.Box({name: (x, x + 2) for name, x in zip("xyz", low, strict=True)}) for low in lows.tolist()]
    problem = space({"x": WALLED, "y": OPEN, "z": LISTED}, {"r": boxes}, {"x": 0.25}, avoid="r")
    for label in (meeting, inside):
        whole = mask(problem, label(problem, problem.union("r")))
        assert [label(problem, problem.union("r")).contains(c) for c in np.ndindex(problem.shape)] == whole.tolist()


def test_initial_cells_on_uneven_axes():
    problem = space({"x": WALLED, "y": OPEN, "z": LISTED}, {"r": rb.Box({"x": (0, 0)})}, avoid="r")
    cells = initial_cells(replace(problem, initial={"x": 0, "y": 50, "z": (4, 9)}))
    assert np.argwhere(mask(problem, cells).reshape(problem.shape)).tolist() == [[0, 2, 1], [0, 2, 2]]
    assert initial_cells(replace(problem, initial={"x": 1.5})).count(problem.shape) == 9
    assert initial_cells(replace(problem, initial={"z": 6})) is None


def test_a_measurement_is_read_at_the_wall_and_at_the_listed_value():
    regions = {"r": rb.Where("x >= 0 and z == 5 and y < 1.5")}
    problem = space({"x": WALLED, "y": OPEN, "z": LISTED}, regions, ltl="G F r")
    states = np.array([[-0.1, 1.2, 5 + 1e-12], [-0.1, 1.7, 5], [0, 1.2, 7]])
    assert LabelReader(problem).letters(states, problem.locate(states.T)).tolist() == [1, 0, 0]
