"""A region is never taken for an operator or a constant, and a formula cannot take for ever."""

import itertools

import pytest
from support import cli, cli_json, edited

import rescot_bdd as rb
from rescot_bdd.automata import ltl
from rescot_bdd.automata.ltl import translate
from rescot_bdd.automata.ltl_names import quote_regions

OPERATORS = ["G", "F", "X", "GF", "U", "W", "R", "M", "V", "xor"]


@pytest.mark.parametrize(
    "template",
    ["G F {a}", "{a} U {b}", "G({a}->X {b})", "!{a} xor GF {b}", "[]<>{a}&&F[1:2]{b}", "{a} /* G */ W ({b})", "{a}=0"],
)
def test_a_region_named_like_an_operator_is_told_by_its_place(template):
    for a, b in itertools.product(OPERATORS, repeat=2):
        if {a, b} != {"F", "GF"}:
            found = quote_regions(template.format(a=a, b=b), [a, b])
            assert found.replace(" ", "") == template.format(a=f'"{a}"', b=f'"{b}"').replace(" ", "")


@pytest.mark.parametrize(
    "formula, name",
    [('G F "true"', "true"), ('G F "false" & 1', "false"), ('GF"1"', "1"), ("G F G", "G"), ("GFU", "U"), ("G F 2", "2")]
    + [("GFGoal", "Goal"), ("G F True & true", "True"), ('G F "a \\"U\\" b"', 'a "U" b'), ("GF küche", "küche")],
)
@pytest.mark.slow
def test_the_name_does_not_change_the_automaton(formula, name):
    found, plain = translate(formula, [name]), translate("G F a", ["a"])
    assert (found.propositions, found.colors, found.successors) == ((name,), plain.colors, plain.successors)


@pytest.mark.parametrize(
    "formula, regions, remedy",
    [
        ("G F true", ["true"], '`"true"` for the region or `1` for'),
        ("a U false", ["a", "false"], '`"false"` for the region or `0` for'),
        ("G F 1", ["1"], '`"1"` for the region or `true` for'),
    ],
)
def test_two_readings_are_refused(formula, regions, remedy):
    with pytest.raises(rb.SpecError, match=remedy):
        translate(formula, regions)


def test_a_word_that_is_a_region_stays_that_region_with_a_warning(write):
    assert translate("G Fa", ["Fa", "a"]).propositions == ("Fa",)
    (warning,) = cli_json("check", write(edited("wall:", "Fgoal:", "buchi: goal, avoid: wall", "ltl: G !Fgoal")))[
        "warnings"
    ]
    assert 'taken as `"Fgoal"`. Write `"Fgoal"` or `F "goal"`' in warning


def test_the_remedies_work():
    assert translate('G "Fa"', ["Fa", "a"]).propositions == ("Fa",)
    assert translate("G F a", ["Fa", "a"]).propositions == ("a",)
    assert translate("X[1] a | false", ["1", "a"]).propositions == ("a",)


def test_a_region_called_true_in_a_spec(write):
    expected = cli_json("synth", write(edited("buchi: goal", "ltl: G F goal")))["resilience"]
    refused = cli("synth", write(edited("goal:", "'true':", "buchi: goal", "ltl: G F true")))
    assert (refused.exit_code, "spec.yaml:19: objective.ltl: 'true' is both" in refused.stderr) == (2, True)
    quoted = write(edited("goal:", "'true':", "buchi: goal", 'ltl: G F "true"'))
    assert cli_json("synth", quoted)["resilience"] == expected


def test_an_endless_translation_is_refused(monkeypatch):
    monkeypatch.setattr(ltl, "MAX_SECONDS", 0.5)
    with pytest.raises(rb.SpecError, match="did not translate it in 0.5 s"):
        translate(f"G (a -> {'X' * 40} b)", ["a", "b"])


def test_too_many_states_are_refused(monkeypatch):
    monkeypatch.setattr(ltl, "MAX_STATES", 8)
    with pytest.raises(rb.SpecError, match="over 8 states"):
        translate("G (a -> XXXX b)", ["a", "b"])
