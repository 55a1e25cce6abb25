from dataclasses import replace

import numpy as np
import pytest
from support import centres, cli, cli_json

import rescot_bdd as rb

TANK = """\
sampling_time: 10
parameters: {A: 2, q: 0.05, k: 0.02}
states:
  h: {range: [0, 3], step: 0.05}
inputs:
  pump: {values: [0, 1]}
dynamics:
  h: (q * pump - k * sqrt(h)) / A
disturbance:
  normal: {h: 0.002}
  high: {h: 0.05}
regions:
  ok: {h: [1, 2]}
  empty: {h: [0, 0.3]}
  overflow: {h: [2.8, 3]}
objective: {cobuchi: ok, avoid: [empty, overflow]}
initial: {h: 0.6}
"""

FREE = rb.Problem(
    states={"x": rb.Axis((-5, 5), step=1)},
    inputs={"a": rb.Values([0.2, 0.1, -0.3]), "b": rb.Values([-100, 0, 100])},
    update={"x": "x / 2"},
    constraints=["a < 0.15 or b < 50"],
    objective=rb.Objective(),
)


def test_the_nearest_allowed_input_is_taken(cart):
    points = centres(cart.problem)[::7]
    wishes = np.random.default_rng(0).uniform(-2, 2, points.shape)
    answers = cart(points, wish=wishes)
    for allowed, wish, answer in zip(cart.inputs(points), wishes, answers, strict=True):
        expected = min(allowed, key=lambda u, wish=wish: np.linalg.norm(u - wish), default=[np.nan] * 2)
        np.testing.assert_array_equal(answer, expected)
    assert not np.array_equal(answers, cart(points), equal_nan=True)


@pytest.mark.parametrize(
    ("wish", "expected"),
    [
        ([0.2, 90], [0.1, 100]),
        ([0.2, 52], [0.2, 0]),  # Unscaled, b would decide.
        ([0.15, 50], [0.1, 0]),  # A tie goes to the least norm, however it is rounded.
        ([np.nan, -80], [0.1, -100]),
        ({"b": -80}, [0.1, -100]),
        ([np.nan, np.nan], [0.1, 0]),
        ([-np.inf, 90], [-0.3, 100]),
        ([1e300, -90], [0.2, -100]),
    ],
)
def test_scales_ties_and_odd_wishes(wish, expected):
    assert rb.synthesize(FREE).controller([0], wish=wish).tolist() == expected


@pytest.mark.parametrize("wish", [[1], [[1, 1], [0, 0]], "fast", {"vz": 1}])
def test_a_wish_that_is_no_input_is_refused(cart, wish):
    with pytest.raises(rb.RescotError, match="^wish: "):
        cart([3, 4], wish=wish)


def test_a_wish_counts_at_a_decision_and_query_says_how_long_it_is_held():
    rb.synthesize(replace(FREE, hold=[3])).controller.save("c.rescot")
    answer, seen = {"memory": 0}, []
    for b in (100, -100, -100, -100):
        answer = cli_json("query", "c.rescot", "x=1", "--memory", answer["memory"], "--wish", f"b={b}")
        seen.append((answer["input"][1], answer["hold"], answer["within_hold"], answer["resilience"]))
    assert seen == [(100, 3, False, "omega+1"), (100, 2, True, None), (100, 1, True, None), (-100, 3, False, "omega+1")]
    text = cli("query", "c.rescot", "x=1", "--memory", answer["memory"]).stdout
    assert "Within a hold" in text and "held for 2 period(s)" in text


def test_a_finite_game_grants_an_allowed_move():
    moves = {"a": rb.Move(["s"]), "b": rb.Move(["s"]), "fall": rb.Move(["pit"])}
    game = rb.FiniteGame({"s": rb.GameState(0, moves), "pit": rb.GameState(1, {"a": rb.Move(["pit"])})})
    controller = rb.synthesize(game).controller
    assert [controller("s", wish=wish) for wish in moves] == ["a", "b", "a"]


@pytest.mark.slow
def test_keeping_the_last_input_ends_the_chatter(write):
    cli_json("synth", write(TANK))
    plain, kept = (cli_json("simulate", "spec.rescot", "--steps", 250, *more) for more in ([], ["--keep-input"]))
    assert kept["switches"] < 80 < plain["switches"]


def test_a_notebook_shows_users_text_as_text():
    result = rb.synthesize(replace(FREE, name="<script>", description="a & <b>", initial={"x": 0}))
    assert repr(result) == "<Result '<script>': 11 of 11 cells win, initial has resilience omega+1>"
    assert repr(result.controller) == "<Controller '<script>': (x) -> (a, b), 11 cells, 9 inputs>"
    for html in (result._repr_html_(), result.controller._repr_html_()):
        assert "&lt;script&gt;" in html and "a &amp; &lt;b&gt;" in html and "<script>" not in html
