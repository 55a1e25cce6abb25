import pytest
from support import cli, cli_json, edited

CASES = {
    "thin target": (["[7, 9]", "[7, 7.1]"], ["thinner than a cell", "step of x at most 0.05"]),
    "target in an obstacle": (["{x: [7, 9], y: [2, 4]}", "{x: [4.5, 5.5], y: [0, 1]}"], ["touches an obstacle"]),
    "target off the grid": (["[7, 9]", "[17, 19]"], ["'goal' lies off the grid", "widen the ranges"]),
    "short step": (
        ["sampling_time: 0.5", "sampling_time: 0.05"],
        ["too short to leave its cell", "Raise `sampling_time`"],
    ),
    "all leave": (["x: vx\n", "x: vx + 50\n"], ["Every input leaves the grid", "along x"]),
    "strong disturbance": (
        ["{x: 0.05,", "{x: 1.2,"],
        ["disturbance outruns the inputs along x", "Lower `disturbance.normal`"],
    ),
    "strong disturbance, safety": (
        ["{x: 0.05,", "{x: 1.2,", "buchi: goal, ", ""],
        ["disturbance outruns the inputs along x"],
    ),
    "drift": (["x: vx\n", "x: vx + 3\n"], ["No input holds x back"]),
    "initial off the grid": (["x: 2.5,", "x: 25,"], ["`initial` is off the grid", "[-0.125, 10.125] along x"]),
    "initial in an obstacle": (
        ["{x: 2.5, y: 3.5}", "{x: 5, y: 1}"],
        ["`initial` is in a cell that touches an obstacle"],
    ),
    "initial cut off": (["y: [0, 1.5]", "y: [0, 6]"], ["`initial` is in a losing cell"]),
}


@pytest.mark.parametrize("name", CASES)
def test_a_negative_answer_explains_itself(name, write):
    changes, phrases = CASES[name]
    result = cli("synth", write(edited(*changes)))
    assert result.exit_code == 1
    for phrase in phrases:
        assert phrase in result.stdout
    summary = cli_json("synth", "spec.yaml", status=1)
    assert (summary["initial"], phrases[0] in " ".join(summary["explanation"])) == (0, True)


def test_a_positive_answer_needs_no_excuse(write):
    assert cli_json("synth", write())["explanation"] == []
