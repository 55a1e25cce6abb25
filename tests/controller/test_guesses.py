"""What a controller assumes of a proposition that the sensor's error hides."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from support import centres, cli, edited

import rescot_bdd as rb
from rescot_bdd.automata import automaton as automata
from rescot_bdd.controller.storage import FORMAT


@pytest.mark.parametrize("few", [0, 256])
def test_runs_side_by_side_equal_a_walk_over_every_letter(few, monkeypatch):
    monkeypatch.setattr(automata, "_FEW_EDGE_PAIRS", few)
    random = np.random.default_rng(0)
    for _ in range(20):
        count = int(random.integers(2, 9))
        table = random.integers(1, count, (count, 2))[np.arange(count)[:, None], random.integers(2, size=(count, 8))]
        automaton = automata.Automaton(tuple("abc"), (0,) * count, tuple(map(tuple, table.tolist())))
        for number, value in itertools.product(range(3), (True, False)):
            edges, pairs = set(), [0]
            for pair in pairs:
                for letter in range(8):
                    for other in (letter, letter & ~(1 << number) | value << number):
                        target = table[pair // count, letter] * count + table[pair % count, other]
                        edges.add((pair, target))
                        if target not in pairs:
                            pairs.append(target)
            assert set(zip(*automaton._side_by_side(number, value), strict=True)) == edges


@pytest.fixture
def noisy(write):
    changes = ("buchi: goal, avoid: wall", "ltl: G F goal & G !wall", "initial", "measurement_error: {x: 0.1}\ninitial")
    rb.synthesize(rb.load_problem(write(edited(*changes)))).controller.save("noisy.rescot")
    return rb.Controller.load("noisy.rescot")


def rewritten(change):
    with FORMAT.read("noisy.rescot") as (header, arrays):
        stored = header.pop("guesses")
    FORMAT.write("other.rescot", header | change(stored), arrays)
    return "other.rescot"


def test_a_file_without_guesses_answers_the_same(noisy):
    automaton = noisy.problem.objective.automaton
    assert {automaton.propositions[i]: v for i, v in automaton.stored_guesses.items()} == {"goal": False, "wall": True}
    bare, points = rb.Controller.load(rewritten(lambda _: {})), centres(noisy.problem)
    for memory in range(noisy.problem.memory_size):
        np.testing.assert_equal(bare.step(points, memory), noisy.step(points, memory))


@pytest.mark.slow
def test_a_query_needs_no_scipy(noisy):
    script = "import sys; sys.modules['scipy'] = None; from rescot_bdd.cli.main import main; main()"
    run = subprocess.run([sys.executable, "-c", script, "query", "noisy.rescot", "x=7", "y=3"], capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")


def test_verify_does_not_trust_the_guesses(noisy):
    result = cli("verify", rewritten(lambda stored: {"guesses": [[i, not guess] for i, guess in stored]}))
    assert (result.exit_code != 0, "assumes the wrong value" in result.output) == (True, True)


@pytest.mark.parametrize("stored", [[[2, True]], [[0, "yes"]], [0], 7])
def test_malformed_guesses_are_damage(noisy, stored):
    with pytest.raises(rb.ControllerFileError, match="damaged"):
        rb.Controller.load(rewritten(lambda _: {"guesses": stored}))
