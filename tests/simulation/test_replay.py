import numpy as np
import pytest
from support import cli

import rescot_bdd as rb

PLAIN = "time,x,gain\n0,0.05,1\n0.5,-1.5,1.25\n1,0,3\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n")


@pytest.fixture(scope="module")
def drift():
    problem = rb.Problem(
        states={"x": rb.Axis((-5, 5), step=1, edges="open")},
        inputs={"u": rb.Values([1])},
        dynamics={"x": "gain * u"},
        sampling_time=0.5,
        uncertain={"gain": {"normal": (1, 2), "high": (0, 4)}},
        disturbance=rb.Disturbance({"x": 0.1}, {"x": 2}),
        objective=rb.Objective(),
        initial={"x": 0},
    )
    return rb.synthesize(problem).controller


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "x,remark,gain\n0.05,,1\n-1.5,a gust,1.25\n0,,3\n",
        EUROPEAN.encode("utf-8-sig"),
        EUROPEAN.replace(";", "\t").encode("utf-16"),
        "sep=;\nWind log;;\n\n" + EUROPEAN.replace("-", "\u2212") + ";;\n",
        ' Gain , X,\n1,"0,05",\n"1,25","-1,5",\n3,0,\n',
    ],
)
def test_a_sheet_is_replayed_however_it_was_saved(drift, write, content):
    run = rb.simulate(drift, replay=write(content, "wind.csv"))
    assert np.diff(run.states[:, 0]) == pytest.approx([0.525, -0.125, 1.5])
    assert (run.spikes.tolist(), run.notes) == ([False, True, True], [])


def test_terms_that_are_left_out_are_drawn(drift, write):
    moves = np.diff(rb.simulate(drift, replay=write("gain\n1,5\n1,5\n", "wind.csv")).states[:, 0])
    assert moves == pytest.approx([0.75, 0.75], abs=0.05) and moves[0] != moves[1]
    assert rb.failure_rate(drift, 4, replay={"gain": [1, 3]}).spikes == 4


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        ("x,gian\n1,2\n", [], "wind.csv:1: unknown column 'gian'. Did you mean 'gain'?"),
        ("x,x\n1,2\n", [], "wind.csv:1: the column 'x' is there twice"),
        ("1,2\n", [], "no row above the numbers names a known column"),
        ("x\n", [], "no numbers below"),
        ("time\n0\n", [], "only a time"),
        ("x,gain\n1,\n", [], "wind.csv:2: gain: the value is missing"),
        ("x,gain\n1,nan\n", [], "wind.csv:2: gain: 'nan' is not a number"),
        ("x,gain\n0,5,1,5\n", [], "wind.csv:2: '1' is in a column with no name"),
        ("x\n1\n\n2\n", [], "wind.csv:3: the row is empty"),
        ("x\n1,250\n", [], "decimals or thousands"),
        ("x;gain\n1;1.250\n", [], "decimals or thousands"),
        ("x;gain\n1,5;1.250\n", [], "Use one decimal mark"),
        ("time,x\n0,1\n0.1,1\n", [], "wind.csv:3: the time is 0.1, but this row's period starts at 0.5"),
        (PLAIN, ["--steps", 4], "the replay has 3 periods"),
        (PLAIN, ["--spikes", 1], "brings its own spikes"),
        (PLAIN, ["--csv", "wind.csv"], "would overwrite"),
    ],
)
def test_a_bad_replay_is_refused(drift, write, content, more, message):
    drift.save("c.rescot")
    result = cli("simulate", "c.rescot", "--replay", write(content, "wind.csv"), *more)
    assert result.exit_code == 2 and message in result.stderr
