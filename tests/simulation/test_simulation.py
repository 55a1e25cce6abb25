import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import binomtest
from support import EXAMPLES, centres, cli, cli_json, edited, long

import rescot_bdd as rb
from rescot_bdd.simulation.closed_loop import ClosedLoop
from rescot_bdd.simulation.spikes import Spikes


@pytest.mark.parametrize("burst", [True, long(False)])
@pytest.mark.slow
def test_from_every_face_and_corner_k_minus_1_worst_spikes_are_survived(burst, write):
    controller = rb.synthesize(
        rb.load_problem(write(edited("initial", "measurement_error: {x: 0.02}\ninitial")))
    ).controller
    points = np.concatenate(
        [centres(controller.problem) + offset for offset in ([0.125, 0.125], [0.125, 0], [0, 0.125])]
    )
    values = controller.resilience(points)
    assert values.max() >= 3
    for k in range(1, values.max() + 1):
        samples = list(
            ClosedLoop(controller, Spikes(k - 1, burst=burst)).samples(points[values == k], 60, k + 2, seed=k)
        )
        x, y = np.array([sample.states for sample in samples]).T
        assert x.shape == (np.count_nonzero(values == k), 61)
        assert not ((abs(x - 5) <= 0.5) & (y <= 1.5) & (y >= 0)).any()
        assert ((abs(x - 8) <= 1) & (abs(y - 3) <= 1))[:, 40:].any(axis=1).all()
        assert (sum(sample.passage.spiked.astype(int) for sample in samples) == k - 1).all()


def test_enough_worst_spikes_do_break_it(cart_file):
    answer = cli_json("simulate", cart_file, "--spikes", 30, "--burst", status=1)
    assert answer["outcome"] in ("off_grid", "avoid", "losing")


def test_the_real_equation_is_integrated():
    problem = rb.Problem(
        states={"x": rb.Axis((-2, 2), step=0.1)},
        inputs={"u": rb.Values([0.3])},
        dynamics={"x": "u - sin(x)"},
        sampling_time=0.7,
        objective=rb.Objective(),
    )
    run = rb.simulate(rb.synthesize(problem).controller, [1.5], steps=5)
    exact = solve_ivp(lambda _, x: 0.3 - np.sin(x), (0, 3.5), [1.5], t_eval=run.times, rtol=1e-11, atol=1e-11)
    assert run.states[:, 0] == pytest.approx(exact.y[0], abs=1e-8)


def test_csv_and_reasons(write):
    cli_json("synth", write(edited("buchi", "reach")))
    assert "it reached the target" in cli("simulate", "spec.rescot", "--spikes", 1, "--csv", "run.csv").stdout
    rows = list(csv.DictReader(Path("run.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time", "x", "y", "vx", "vy", "resilience", "spike"]
    assert (rows[1]["time"], rows[-1]["vx"], rows[-1]["resilience"]) == ("0.5", "", "omega+1")
    assert [row["spike"] for row in rows].count("1") == 1
    for start, reason in (
        ("x=5,y=1", "a region to avoid"),
        ("x=50,y=1", "left the grid"),
        ("x=5,y=1.6", "losing cell"),
    ):
        result = cli("simulate", "spec.rescot", "--from", start)
        assert (result.exit_code, reason in result.stdout) == (1, True)


def test_names_in_a_csv_stay_text():
    game = rb.FiniteGame({"=1+1": rb.GameState(0, {"@a,b": rb.Move(["=1+1"])})})
    rb.simulate(rb.synthesize(game).controller, "=1+1", steps=1).write_csv("run.csv")
    assert Path("run.csv").read_text().splitlines()[1] == "0.0,'=1+1,\"'@a,b\",omega+1,0"


@pytest.mark.slow
def test_a_finite_game_falls_at_its_resilience():
    controller = rb.synthesize(rb.load_problem(EXAMPLES / "ladder.yaml")).controller
    assert [rb.simulate(controller, spikes=count).failed for count in (1, 2)] == [False, True]
    estimate = rb.failure_rate(controller, 2000, "low", steps=1, spike_rate=0.3)
    assert estimate.interval[0] < 0.3 < estimate.interval[1]


@pytest.mark.slow
def test_failure_rate_and_its_interval(cart_file):
    arguments = ("simulate", cart_file, "--runs", 400, "--steps", 40, "--spike-rate")
    assert cli_json(*arguments, 0)["failures"] == 0
    answer = cli_json(*arguments, 0.5, "--high", "x=3,y=3")
    assert answer == cli_json(*arguments, 0.5, "--high", "x=3,y=3")
    assert 0 < answer["failures"] < 400
    assert answer["interval"] == pytest.approx(
        binomtest(answer["failures"], 400).proportion_ci(method="wilson"), abs=1e-6
    )


@pytest.mark.slow
def test_recovery_keeps_the_values_and_fails_less(write):
    problem = rb.load_problem(write(edited("buchi: goal, ", "")))
    plain, recovering = (rb.synthesize(replace(problem, prefer=prefer)).controller for prefer in ("speed", "recovery"))
    assert np.array_equal(plain.resilience(centres(problem)), recovering.resilience(centres(problem)))
    assert rb.verify(recovering).ok
    rates = [
        rb.failure_rate(c, 300, [0.6, 0.6], steps=60, spike_rate=0.1, spike_kind="worst") for c in (plain, recovering)
    ]
    assert rates[1].interval[1] < rates[0].interval[0]
