import itertools

import numpy as np
import pytest
from oracle import cells_of, centre_of
from scipy.optimize import linprog, minimize

import rescot_bdd as rb
from rescot_bdd.labels.geometry import PointTest, inside, meeting
from rescot_bdd.labels.labelling import label_cells


def plane(regions, objective=None, error=0.0, periodic=False, names="xy"):
    return rb.Problem(
        states={name: rb.Axis((0, 6), cells=6, periodic=periodic and name == "y") for name in names},
        inputs={"u": rb.Values([0])},
        update={name: name for name in names},
        measurement_error={"x": error, "y": error},
        regions=regions,
        objective=objective or rb.Objective(),
    )


def members(problem, cells):
    found = {cell for cell in cells_of(problem) if cells.contains([np.array(i) for i in cell])}
    assert cells.count(problem.shape) == len(found)
    return found


def test_grid_rounding():
    axis = rb.Axis((-3.5, 3.5), step=0.2)
    assert (axis.size, axis.lower) == (35, pytest.approx(-3.5))
    assert rb.Axis((-1, 1), step=0.3).points.tolist() == [-0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.9]
    assert rb.Axis((0.3, 0.9), step=0.1).size == 7
    faces = rb.Axis((0, 10), step=0.2).index([-0.1, 0.1, 9.4 + 0.1, 10.1, 10.11, -0.11, np.nan, np.inf])
    assert faces.tolist() == [0, 1, 48, 50, -1, -1, -1, -1]
    assert rb.Axis((0, 4), cells=4, periodic=True).index([4, -0.5, 9.5, np.inf]).tolist() == [0, 3, 1, -1]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_a_cell_takes_the_worst_colour_among_its_points(seed):
    random, error, periodic = np.random.default_rng(seed), [0, 0.5][seed % 2], seed % 3 == 0

    def box():
        lows, lengths = random.integers(-2, 12, 2) / 2, random.integers(0, 9, 2) / 2
        return rb.Box({name: (low, low + length) for name, low, length in zip("xy", lows, lengths, strict=True)})

    regions = {name: [box(), box()] for name in "abc"}
    colors = {name: int(random.integers(5)) for name in regions}
    problem = plane(
        regions, rb.Objective(parity=rb.Parity(colors, default=1), avoid="a", stay=["b", "c"]), error, periodic
    )
    labels = label_cells(problem)
    by_color = {color: members(problem, cells) for color, cells in labels.colors.items()}
    safe = members(problem, labels.safe)
    # Every border lies on a half, so the quarters meet every piece of the arrangement.
    offsets = np.array(list(itertools.product(np.arange(-0.5 - error, 0.51 + error, 0.25), repeat=2)))
    for cell in cells_of(problem):
        points = centre_of(problem, cell) + offsets
        within = {name: PointTest(problem, problem.union([name]))(points) for name in regions}
        present = set(np.select([within[name] for name in "cba"], [colors[name] for name in "cba"], 1))
        assert [color for color in by_color if cell in by_color[color]] == [min(present, key=[3, 1, 0, 2, 4].index)]
        assert (cell in safe) == (not within["a"].any() and (within["b"] | within["c"]).all())


def test_a_cell_may_lie_inside_a_union_and_in_neither_part():
    problem = plane({"r": [rb.Box({"x": (0, 1.5), "y": (0, 1)}), rb.Box({"x": (1.5, 3), "y": (0, 1)})]})
    assert members(problem, inside(problem, problem.union("r"))) == {(0, 0), (1, 0), (2, 0)}


def corners(problem, cell):
    return centre_of(problem, cell) + np.array(list(itertools.product([-0.5, 0.5], repeat=len(cell))))


@pytest.mark.parametrize("names", ["xy", "xyz"])
@pytest.mark.slow
def test_polytopes_against_linear_programs(names):
    for seed in range(3):
        random = np.random.default_rng(seed)
        a = random.normal(size=(len(names) + 2, len(names)))
        b = a @ np.full(len(names), 3) + random.uniform(0.5, 2, len(a))
        problem = plane({"r": rb.Polytope(list(names), a, b)}, names=names)
        cells, region = cells_of(problem), problem.union("r")
        touching = {c for c in cells if linprog(np.zeros(len(c)), a, b, bounds=[(i, i + 1) for i in c]).success}
        assert members(problem, meeting(problem, region)) == touching
        assert members(problem, inside(problem, region)) == {c for c in cells if (corners(problem, c) @ a.T <= b).all()}


@pytest.mark.parametrize("size", [{"radii": {"x": 2.2, "y": 1.3}}, {"matrix": [[0.4, 0.25], [0.25, 0.3]]}])
def test_ellipsoids_against_minimisation(size):
    shape = rb.Ellipsoid({"x": 3.1, "y": 2.7}, **size)
    problem = plane({"r": shape})

    def value(point):
        return (point - [3.1, 2.7]) @ shape.form @ (point - [3.1, 2.7])

    cells = cells_of(problem)
    touching = {c for c in cells if minimize(value, centre_of(problem, c), bounds=[(i, i + 1) for i in c]).fun <= 1}
    assert members(problem, meeting(problem, (shape,))) == touching
    assert members(problem, inside(problem, (shape,))) == {
        c for c in cells if max(map(value, corners(problem, c))) <= 1
    }


@pytest.mark.parametrize(
    "shape",
    [
        rb.Box({"y": (4.9, 7.1)}),
        rb.Box({"y": (-13.1, -10.9)}),
        rb.Ellipsoid({"y": 6}, {"y": 1.1}),
        rb.Polytope(["y"], [[1], [-1]], [1.1, 1.1]),
    ],
)
def test_regions_wrap_on_a_periodic_axis(shape):
    problem = plane({"r": shape}, periodic=True)
    assert {y for _, y in members(problem, inside(problem, (shape,)))} == {5, 0}
    assert {y for _, y in members(problem, meeting(problem, (shape,)))} == {4, 5, 0, 1}
    assert PointTest(problem, (shape,))(np.array([[1, 0.5], [1, 5.5], [1, 3], [1, 12]])).tolist() == [
        True,
        True,
        False,
        True,
    ]


def test_an_ellipsoid_takes_an_array_in_any_units():
    units = np.array([1e-7, 1e7])
    matrix = np.array([[1, 0.5], [0.5, 1]]) * np.outer(units, units)
    assert np.array_equal(rb.Ellipsoid({"x": 0, "y": 0}, matrix=matrix).form, matrix)
    with pytest.raises(rb.SpecError, match="not an ellipsoid"):
        rb.Ellipsoid({"x": 0, "y": 0}, matrix=np.array([[1, 1.5], [1.5, 1]]) * np.outer(units, units))
