"""Closed loops with holds, integrated here and not by the package, with `step` called every period."""

from dataclasses import replace

import numpy as np
import pytest

import rescot_bdd as rb
from rescot_bdd.controller.memory import periods_left

RUNS, PERIOD = 600, 0.1
NORMAL, HIGH = np.array([0.02, 0.02]), np.array([1.0, 0.02])


def rates(x, u, w):
    return np.column_stack([u[:, 0] + 0.1 * np.sin(x[:, 1]), u[:, 1] - 0.2 * x[:, 1]]) + w


def flow(x, u, w):
    """Each half of the period has its own disturbance."""
    h = PERIOD / 2
    for push in w:
        k1 = rates(x, u, push)
        k2 = rates(x + h / 2 * k1, u, push)
        k3 = rates(x + h / 2 * k2, u, push)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(x + h * k3, u, push))
    return x


def jump(x, u, w):
    return x + PERIOD * rates(x, u, w[0])


def drifting(is_discrete, objective):
    laws = {"x": "u + 0.1 * sin(y)", "y": "v - 0.2 * y"}
    scale = PERIOD if is_discrete else 1
    law = {"update": {k: f"{k} + {PERIOD} * ({f})" for k, f in laws.items()}} if is_discrete else {"dynamics": laws}
    return rb.Problem(
        states={"x": rb.Axis((0, 5), step=0.125), "y": rb.Axis((-1.5, 1.5), step=0.125)},
        inputs={"u": rb.Values([-0.6, 0, 0.6]), "v": rb.Values([-0.8, 0, 0.8])},
        sampling_time=PERIOD,
        hold=[1, 3, 6],
        disturbance=rb.Disturbance(*(dict(zip("xy", scale * bound, strict=True)) for bound in (NORMAL, 3 * HIGH))),
        regions={"goal": rb.Box({"x": (3.4, 4.6), "y": (-0.6, 0.6)}), "rock": rb.Box({"x": (2, 2.2), "y": (-2, 0)})},
        objective=objective,
        **law,
    )


def within(x, low, high):
    return ((low <= x) & (x <= high)).all(axis=-1)


def spike_times(random, counts, steps):
    """By step and run. Half of the runs get theirs in a row."""
    order = np.where(np.arange(RUNS) % 2, random.random((steps, RUNS)), np.arange(steps)[:, None])
    hits = order.argsort(axis=0).argsort(axis=0) < counts
    return np.column_stack([np.roll(column, random.integers(steps // 2)) for column in hits.T])


def closed_loops(controller, move, extra_spikes):
    """The states by step and run, and the most spikes that fell in one hold."""
    random = np.random.default_rng(1)
    x = random.uniform([0, -1.5], [5, 1.5], (20 * RUNS, 2))
    x = x[controller.resilience(x) > 0][:RUNS]
    hits = spike_times(random, np.minimum(controller.resilience(x) - 1, 20) + extra_spikes, 40)
    signs, memory, path = random.choice([-1, 1], x.shape), np.zeros(RUNS, dtype=int), [x]
    in_hold, most = np.zeros(RUNS, dtype=int), 0
    for step in range(260):
        hit = hits[step] if step < len(hits) else np.zeros(RUNS, dtype=bool)
        in_hold = np.where(periods_left(controller.problem, memory) > 0, in_hold, 0) + hit
        most = max(most, in_hold.max())
        # Any allowed input must do, so half of the runs wish at random.
        wish = np.where(np.arange(RUNS)[:, None] % 4 < 2, np.nan, random.uniform(-1, 1, x.shape))
        u, memory = controller.step(x, memory, wish=wish)
        w = np.where(hit[:, None], 3 * HIGH * signs, NORMAL * random.choice([-1, 1], (2, *x.shape)))
        path.append(x := move(x, u, w))
    return np.array(path), most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("move", "goal"), [(flow, {"cobuchi": "goal"}), (jump, {"buchi": "goal"}), (flow, {"ltl": "G F goal"})]
)
def test_k_minus_1_spikes_anywhere_are_survived_at_every_sample(move, goal):
    result = rb.synthesize(drifting(move is jump, rb.Objective(avoid="rock", **goal)))
    assert any(3 <= value < rb.OMEGA for value in result.resilience)
    path, most_in_one_hold = closed_loops(result.controller, move, 0)
    assert most_in_one_hold >= 2
    assert within(path, [-0.0625, -1.5625], [5.0625, 1.5625]).all()
    assert not within(path, [2, -2], [2.2, 0]).any()
    at_goal = within(path[-40:], [3.4, -0.6], [4.6, 0.6])
    assert (at_goal.all(axis=0) if "cobuchi" in goal else at_goal.any(axis=0)).all()
    assert np.isnan(closed_loops(result.controller, move, 8)[0]).any()


BAD_ONLY_FINITELY_OFTEN = [
    rb.Objective(cobuchi="good"),
    rb.Objective(parity=rb.Parity({"bad": 3}, default=2)),
    rb.Objective(ltl="F G !bad"),
    rb.Objective(ltl="G F good & F G !bad"),
]


@pytest.mark.parametrize("objective", BAD_ONLY_FINITELY_OFTEN, ids=["cobuchi", "parity", "persistence", "both"])
@pytest.mark.parametrize("law", [{"update": {"x": "x + u"}}, {"dynamics": {"x": "u"}}], ids=["map", "flow"])
@pytest.mark.slow
def test_a_hold_cannot_hide_a_visit(objective, law):
    # Every lap of the ring has a sample in `bad`, which long holds could step over.
    ring = rb.Problem(
        states={"x": rb.Axis((0, 24), cells=96, periodic=True)},
        inputs={"u": rb.Values([1])},
        sampling_time=1,
        hold=[1, 6, 8],
        regions={"bad": rb.Box({"x": (2.1, 3.4)}), "good": rb.Box({"x": (3.45, 26.05)})},
        objective=objective,
        **law,
    )
    assert rb.synthesize(ring).winning == 0
    # With a way back it wins, and then really stays out.
    controller = rb.synthesize(replace(ring, inputs={"u": rb.Values([1, -1])})).controller
    x, memory, path = np.arange(0.1, 24, 0.25)[:, None], 0, []
    for _ in range(80):
        u, memory = controller.step(x, memory, wish=[1])
        path.append(x := (x + u) % 24)
    assert np.isfinite(path).all()
    assert not within(np.array(path[40:]), 2.1, 3.4).any()


def test_an_automaton_counts_the_samples_within_a_hold():
    # The stripe always takes two samples or more, though no two decisions need fall in it.
    problem = rb.Problem(
        states={"x": rb.Axis((0, 24), cells=96, periodic=True)},
        inputs={"u": rb.Values([1])},
        update={"x": "x + u"},
        hold=[1, 6],
        regions={"stripe": rb.Box({"x": (2.1, 4.4)})},
        objective=rb.Objective(ltl="G (stripe -> X !stripe)"),
    )
    assert rb.synthesize(problem).winning == 0


@pytest.mark.slow
def test_a_patrol_wins_where_only_long_holds_make_progress():
    problem = rb.Problem(
        states={"x": rb.Axis((0, 6), step=0.25)},
        inputs={"u": rb.Values([-1, 0, 1])},
        dynamics={"x": "u"},
        sampling_time=0.05,
        disturbance=rb.Disturbance({"x": 0.05}),
        regions={"a": rb.Box({"x": (0.5, 2)}), "b": rb.Box({"x": (4, 5.5)})},
        objective=rb.Objective(ltl="G F a & G F b"),
    )
    assert rb.synthesize(problem).winning == 0
    controller = rb.synthesize(replace(problem, hold=[1, 8])).controller
    random, x, memory, path = np.random.default_rng(0), np.linspace(0.5, 5.5, 30)[:, None], 0, []
    for _ in range(500):
        u, memory = controller.step(x, memory)
        path.append(x := x + 0.05 * (u + random.choice([-0.05, 0.05], x.shape)))
    late = np.array(path[250:])
    assert within(late, 0.5, 2).any(axis=0).all() and within(late, 4, 5.5).any(axis=0).all()
