"""What the pictures show: uneven cells, conditions, captions, the scale, and regions behind a run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from support import edited

import rescot_bdd as rb
from rescot_bdd.controller.memory import memory_count
from rescot_bdd.plots import figures
from rescot_bdd.plots.bands import FAINT, SOLID
from rescot_bdd.plots.outlines import shadow
from rescot_bdd.plots.scales import borders, state_at
from rescot_bdd.plots.sweep_lines import plot_sweep
from rescot_bdd.readers.document import format_version, from_document, to_document

NOT_MATH = r"$\bad{$"
CAPTIONED = edited(
    "step: 0.25}", f"step: 0.25, label: '{NOT_MATH}', unit: m}}", "[-1, 0, 1]}", "[-1, 0, 1], unit: m/s}"
)


@pytest.fixture(scope="module")
def wheel():
    problem = rb.Problem(
        states={"a": rb.Axis((0, 6), cells=24, periodic=True), "g": rb.Values([1, 2, 4])},
        inputs={"u": rb.Values([0, 1])},
        dynamics={"a": "1 + g / 2"},
        update={"g": "if(u == 1, if(g == 4, 1, 2 * g), g)"},
        sampling_time=0.25,
        hold=[1, 2],
        regions={"top": rb.Box({"g": (4, 4)}), "bump": rb.Where("g > 1 and a < 1")},
        objective=rb.Objective(buchi="top", avoid="bump"),
        initial={"a": 2.1, "g": 1},
    )
    return rb.synthesize(problem).controller


@pytest.mark.parametrize(
    "axis",
    [rb.Values([1, 2, 7]), rb.Values([3]), *(rb.Axis((0.2, 4), step=0.7, edges=e) for e in ("lose", "clip", "open"))],
)
def test_each_cell_is_drawn_where_its_states_are(axis):
    sides = borders(axis)
    assert np.all(np.diff(sides) > 0)
    for share in (0.01, 0.99):
        assert axis.index(state_at(axis, sides[:-1] + share * np.diff(sides))).tolist() == list(range(axis.size))


def test_an_open_cell_grows_to_hold_a_run():
    assert borders(rb.Axis((0, 2), cells=2, edges=["lose", "open"]), [-5, 9, np.nan]).tolist() == [0, 1, 9.5]


def test_the_shadow_of_a_condition(wheel):
    (bump,), angles = wheel.problem.union(["bump"]), np.array([0.5, 1.5, 6.5])
    assert shadow(wheel.problem, bump, {0: angles}).tolist() == [True, False, True]
    assert not shadow(wheel.problem, bump, {0: angles, 1: 1.0}).any()


@pytest.mark.slow
def test_a_map_with_a_discrete_state_a_condition_and_holds(wheel):
    ax = rb.plot_map(wheel, memory=memory_count(wheel.problem) - 1)
    assert (ax.get_yticks().tolist(), "decision" in ax.get_title()) == ([1, 2, 4], True)
    assert [text.get_text() for text in ax.texts] == ["top", "bump"]
    figures.save_figure(ax.figure, "m.svg")
    assert "<image" in Path("m.svg").read_text()
    with pytest.raises(rb.RescotError, match="such as 4"):
        rb.plot_map(wheel, at={"g": 3.5})


@pytest.mark.slow
def test_a_run_is_not_joined_across_a_wrap(wheel):
    angles = rb.plot_run(rb.simulate(wheel, steps=30)).axes[0].lines[0].get_ydata()
    assert np.isnan(angles).any() and np.nanmin(np.diff(angles)) > 0


def test_a_run_shows_the_target_and_the_obstacles(cart):
    run = replace(rb.simulate(cart, steps=1), states=np.array([[5.0, 1.0], [5.0, 3.0]]))
    images = {image.get_label(): image for image in rb.plot_run(run).axes[0].images}

    def opacity(name, x):
        picture, (_, _, low, high) = images[name].get_array(), images[name].get_extent()
        return picture[int((x - low) / (high - low) * len(picture)), :, 3].tolist()

    assert opacity("obstacle: wall", 5) == [SOLID, 0]
    assert opacity("target: goal", 8) == [FAINT, SOLID]
    assert opacity("target: goal", 6.8) == opacity("obstacle: wall", 5.7) == [0, 0]


@pytest.mark.slow
def test_a_name_moves_off_a_path(cart):
    x, y = rb.plot_map(cart).texts[0].get_position()
    run = replace(rb.simulate(cart, steps=1), states=np.array([[x - 2, y], [x + 2, y]]))
    ax = rb.plot_map(cart, trajectories=[run])
    ax.figure.draw_without_rendering()
    path = ax.lines[0].get_path().transformed(ax.transData)
    assert not any(path.intersects_bbox(text.get_window_extent(), filled=False) for text in ax.texts)


def test_the_scale_darkens_all_the_way():
    scale = [figures.LOSING, *figures.FINITE_COLORS, figures.OMEGA_COLOR, figures.OMEGA_PLUS_ONE_COLOR]
    lightness = 116 * (np.array([to_rgb(color) for color in scale]) ** 2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3)
    assert np.diff(lightness).max() < -10


def test_a_sweep_joins_only_values_of_one_kind():
    values = ["omega+1", "omega+1", "omega", 7, 0]
    figure = plot_sweep([({"d": d}, {"initial": v, "winning": 1, "cells": 2}) for d, v in enumerate(values)])
    assert np.array_equal(figure.axes[0].lines[-1].get_xdata(), [0, 1, np.nan, 2, np.nan, 3, 4], equal_nan=True)


def test_captions_are_stored_beside_the_meaning(write):
    plain, problem = rb.load_problem(write()), rb.load_problem(write(CAPTIONED))
    document = to_document(problem)
    assert (problem, format_version(problem), document["spec"]) == (plain, 1, to_document(plain)["spec"])
    again = from_document(document)
    assert (again.states["x"].label, again.states["x"].unit, again.inputs["vx"].unit) == (NOT_MATH, "m", "m/s")


def test_a_caption_must_be_text(write):
    with pytest.raises(rb.SpecError, match=r"states\.x\.unit.*not text"):
        rb.load_problem(write(edited("step: 0.25}", "step: 0.25, unit: [m]}")))
    with pytest.raises(rb.SpecError, match="not text"):
        rb.Values([1], label=3)


@pytest.mark.slow
def test_captions_are_drawn_as_text(write):
    controller = rb.synthesize(rb.load_problem(write(CAPTIONED))).controller
    ax, figure = rb.plot_map(controller), rb.plot_run(rb.simulate(controller, steps=2))
    ax.figure.draw_without_rendering()
    figure.draw_without_rendering()
    assert ax.get_xlabel() == f"{NOT_MATH} (m)"
    assert [panel.get_ylabel() for panel in figure.axes[:3]] == [f"{NOT_MATH} (m)", "y", "vx (m/s)"]


def test_a_discrete_state_keeps_its_caption(wheel):
    states = {**wheel.problem.states, "g": rb.Values([4, 1, 2], label="gear")}
    assert replace(wheel.problem, states=states).states["g"].label == "gear"


def test_a_caption_does_not_make_another_problem(cart_file, write):
    assert rb.Controller.load(cart_file, rb.load_problem(write(CAPTIONED))).problem.states["x"].unit == "m"
