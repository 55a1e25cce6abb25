from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import FIXTURES, centres, cli, edited, long

import rescot_bdd as rb
from rescot_bdd.plots.resilience_map import resilience_map


@pytest.mark.parametrize(("name", "magic"), [("m.png", b"\x89PNG"), ("m.svg", b"<?xml"), long("m.pdf", b"%PDF")])
@pytest.mark.slow
def test_formats(name, magic, cart_file):
    assert cli("plot", cart_file, "-o", name, "--spikes", 1).exit_code == 0
    assert Path(name).read_bytes().startswith(magic)


def test_slices_and_reductions(cart):
    values = cart.resilience(centres(cart.problem)).reshape(cart.problem.shape)
    assert np.array_equal(resilience_map(cart, [1, 0], {}, "best", 0), values.T)
    assert np.array_equal(resilience_map(cart, [1], {}, "best", 0), values.max(axis=0))
    assert np.array_equal(resilience_map(cart, [0], {}, "worst", 0), values.min(axis=1))
    assert np.array_equal(resilience_map(cart, [0], {1: 1.0}, "best", 0), values[:, 4])


@pytest.mark.slow
def test_it_draws_on_the_callers_axes(cart):
    ax, run = Figure().add_subplot(), rb.simulate(cart, spikes=2)
    assert rb.plot_map(cart, ax, trajectories=[run]) is ax
    assert np.array_equal(ax.images[0].get_array().filled(0).T.ravel(), cart.resilience(centres(cart.problem)))
    assert [text.get_text() for text in ax.texts] == ["goal", "wall"]
    assert np.array_equal(ax.lines[-1].get_xydata(), run.states[1:][run.spikes])
    assert "losing" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.slow
def test_a_region_name_stays_text(cart):
    name = r"$\bad{$ <b>"
    problem = replace(cart.problem, regions={**cart.problem.regions, name: rb.Box({"x": (1, 2)})})
    rb.synthesize(problem).controller.save("c.rescot")
    assert cli("plot", "c.rescot", "-o", "m.svg").exit_code == 0
    assert "<b>" not in Path("m.svg").read_text()


@pytest.mark.slow
def test_one_axis_and_memory():
    file = FIXTURES / "v1-memory.rescot"
    assert cli("plot", file, "-o", "a.png", "--trajectory", "--memory", 1).exit_code == 0
    assert cli("simulate", file, "--plot", "b.png", "--steps", 20).exit_code == 0
    panels = rb.plot_run(rb.simulate(rb.Controller.load(file), steps=0)).axes
    assert [panel.get_ylabel() for panel in panels] == ["x", "u", "resilience", "memory"]


@pytest.mark.slow
def test_synth_draws_in_the_same_run_even_if_nothing_wins(write):
    assert cli("synth", write(edited("[7, 9]", "[17, 19]")), "--plot", "m.png").exit_code == 1
    assert Path("m.png").stat().st_size > 1000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "m.txt"], "picture format"),
        (["--axes", "x,z"], "unknown state"),
        (["--axes", "x,x"], "different"),
        (["--at", "y=99"], "off the grid"),
    ],
)
def test_bad_requests(flags, words, cart_file):
    result = cli("plot", cart_file, "-o", "m.png", *flags)
    assert (result.exit_code, words in result.stderr) == (2, True)
