"""Where a polytope or an ellipsoid ends, and so how it wraps."""

import numpy as np
import pytest
from scipy.optimize import linprog

import rescot_bdd as rb
from rescot_bdd.labels import separation
from rescot_bdd.labels.geometry import PointTest, inside, meeting
from rescot_bdd.labels.rational import ellipsoid_radius, is_empty, polytope_extent, whole_row

# 28 faces around the unit ball at (theta, x, y) = (3, 0, 0), on a Fibonacci spiral.
_HEIGHTS, _ANGLES = 1 - (np.arange(28) + 0.5) / 14, np.pi * (1 + 5**0.5) * (np.arange(28) + 0.5)
_NORMALS = np.column_stack([*(np.sqrt(1 - _HEIGHTS**2) * f(_ANGLES) for f in (np.cos, np.sin)), _HEIGHTS]).round(4)
ROCK = rb.Polytope(["theta", "x", "y"], _NORMALS, 1 + 3 * _NORMALS[:, 0])


def cylinder(shape, others="xy"):
    return rb.Problem(
        states={"theta": rb.Axis((-np.pi, np.pi), cells=32, periodic=True)}
        | {name: rb.Axis((-2, 2), step=0.5) for name in others},
        inputs={"u": rb.Values([0])},
        update={"theta": "-2.7 + u"} | {name: f"{name} / 2" for name in others},
        regions={"rock": shape},
        objective=rb.Objective(avoid="rock"),
        initial=dict.fromkeys(["theta", *others], 0),
    )


def ring(problem, cells):
    """Which cells of theta belong, where all else is 0."""
    return np.flatnonzero(cells.contains([np.arange(32), *[np.array(4)] * (len(problem.axes) - 1)])).tolist()


def test_a_polytope_of_many_faces_keeps_the_part_that_wraps():
    problem = cylinder(ROCK)
    assert PointTest(problem, (ROCK,))(np.array([[-2.7, 0, 0], [-2, 0, 0]])).tolist() == [True, False]
    assert 1 in ring(problem, inside(problem, (ROCK,)))
    assert rb.synthesize(problem).initial == 0


@pytest.mark.parametrize(
    ("a", "b", "touched"),
    [
        ([[1, 0, 0], [-1, 0, 0]], [3.5, -3], [0, 1, 31]),
        ([[1e-310, 0, 0], [-1e99, 0, 0]], [3.5e-310, -3e99], [0, 1, 31]),
        ([[1, 0, 0], [-1, 0, 0], [1e-300, 0, 0]], [3.5, -3, 1e100], [0, 1, 31]),
        # Without an upper end, the range's serves. Its point pi is also the first cell's lower face.
        ([[-1, 0, 0]], [-3], [0, 31]),
        ([[1, 1e-30, 0], [-1, 0, 0]], [3.5, -3], [0, 31]),
        ([[-1, 0, 0]], [-4], []),
        # These end only because two rows are parallel in x and y, which in binary they are not.
        ([[1, 0.1, 0.3], [0, -1, -3], [-1, 0, 0]], [3.5, 0, -3], [0, 1, 31]),
        ([[1, 1 / 3, 1], [0, -1, -3], [-1, 0, 0]], [3.5, 0, -3], [0, 1, 31]),
        ([[1, 0, 0], [-1, 0, 0]], [3.3, -(1.1 + 2.2)], [0]),
        ([[1, 0, 0], [-1, 0, 0]], [1, -1.01], []),
        ([[1, 0, 0], [-1, 0, 0], [0, 1, 1], [0, -1, -1]], [1e9, 1e9, 0, -0.01], []),
    ],
)
def test_degenerate_polytopes(a, b, touched):
    shape = rb.Polytope(["theta", "x", "y"], a, b)
    problem = cylinder(shape)
    assert ring(problem, meeting(problem, (shape,))) == touched


def test_a_polytope_in_nine_axes_wraps():
    names = list("abcdefgh")
    normals = np.random.default_rng(0).normal(size=(60, 9)).round(2)
    shape = rb.Polytope(["theta", *names], normals, np.linalg.norm(normals, axis=1) * 0.6 + 3 * normals[:, 0])
    assert PointTest(cylinder(shape, names), (shape,))(np.array([[-2.7] + [0] * 8])).all()


def test_a_shape_that_winds_too_often_is_refused():
    for shape in (rb.Polytope(["theta"], [[1e-300], [-1]], [1e100, 0]), rb.Ellipsoid({"theta": 0}, {"theta": 1e100})):
        with pytest.raises(rb.SpecError, match="winds over 64 times"):
            meeting(cylinder(shape), (shape,))


@pytest.mark.slow
def test_extents_equal_those_of_scipy():
    random, seen = np.random.default_rng(0), set()
    for _ in range(120):
        # Small integers make for ties, repeated rows and missing axes.
        rows = random.integers(-2, 3, (random.integers(1, 9), random.integers(2, 6)))
        rows[~rows[:, :-1].any(axis=1), 0] = 1
        exact, unit = [whole_row(row) for row in rows.astype(float)], np.eye(rows.shape[1] - 1)[0]
        zero, low, high = (linprog(s * unit, rows[:, :-1], rows[:, -1], bounds=(None, None)) for s in (0, 1, -1))
        assert is_empty(exact) != zero.success
        if zero.success:
            expected = (low.fun if low.success else -np.inf, -high.fun if high.success else np.inf)
            assert polytope_extent(exact, 0) == pytest.approx(expected)
        seen.add((zero.success, low.success))
    assert len(seen) == 3


def test_a_solver_that_gives_up_only_adds_cells(monkeypatch):
    problem, cells = cylinder(ROCK), list(np.indices((32, 9, 9)))
    exact = meeting(problem, (ROCK,)).contains(cells)
    monkeypatch.setattr(separation, "_STEPS_PER_AXIS", 0)
    rough = meeting(problem, (ROCK,)).contains(cells)
    assert rough[exact].all() and rough.sum() > exact.sum()


def test_ellipsoids_of_extreme_shapes():
    assert ellipsoid_radius([[2, 1], [1, 1]], 1) == 2**0.5
    assert ellipsoid_radius([[1, 1], [1, 1 + 2**-52]], 1) == 2**26
    speck = rb.Ellipsoid({"theta": 3.3, "x": 0}, {"theta": 1e-154, "x": 1e-154})
    assert ring(cylinder(speck), meeting(cylinder(speck), (speck,))) == [0]
    # Symmetric within the tolerance, and positive definite below the diagonal only.
    with pytest.raises(rb.SpecError, match="ellipsoid"):
        endless = rb.Ellipsoid({"x": 0, "y": 0}, matrix=[[1e-9, 5e-9], [0, 1e-9]])
        meeting(cylinder(endless), (endless,))
