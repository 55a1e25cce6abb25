import random

import pytest
import spot
from support import FIXTURES, cli, edited

from rescot_bdd import SpecError
from rescot_bdd.automata.hoa import load_automaton, parse_hoa
from rescot_bdd.automata.ltl import translate

FORMULAS = [
    "GFa",
    "FGa",
    "Ga",
    "a U b",
    "GFa & GFb",
    "GFa -> GFb",
    "FGa | GFb",
    "G(a -> X!b) & GFa",
    "(GFa <-> GFb) & FG(a | Xb)",
    "1",
    "0",
]


def accepts(automaton, prefix, cycle):
    state, colors = 0, []
    for letter in prefix + cycle * 2 * len(automaton.colors):
        state = automaton.successors[state][sum(letter[p] << i for i, p in enumerate(automaton.propositions))]
        colors.append(automaton.colors[state])
    return max(colors[-len(cycle) * len(automaton.colors) :]) % 2 == 0


def written_by_spot(formula):
    for kind in ("min odd", "min even", "max odd", "max even"):
        for options in ([], ["complete"], ["sbacc"], ["colored", "complete", "sbacc"]):
            automaton = spot.translate(formula, f"parity {kind}", "deterministic", *options)
            yield from (automaton.to_str("hoa", style) for style in ("", "i", "t"))


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_convention_means_the_formula(formula):
    rng, reference, automata = random.Random(0), spot.translate(formula), set(map(parse_hoa, written_by_spot(formula)))
    for _ in range(60):
        prefix, cycle = (
            [{p: rng.random() < 0.6 for p in "ab"} for _ in range(rng.randint(least, 3))] for least in (0, 1)
        )
        texts = [
            [" & ".join("!" * (not v) + p for p, v in letter.items()) for letter in part] for part in (prefix, cycle)
        ]
        word = spot.parse_word("; ".join([*texts[0], f"cycle{{{'; '.join(texts[1])}}}"]))
        assert {accepts(a, prefix, cycle) for a in automata} == {reference.intersects(word.as_automaton())}


def test_aliases_comments_and_state_labels():
    automaton = parse_hoa(
        'HOA: v1 /* a /* nested */ note */ Start: 0 AP: 1 "a" Alias: @yes 0 Acceptance: 1 Fin(0) tool: "x" "1" '
        '--BODY-- State: 0 "first" [@yes] 1 [!(@yes | f)] 0 {0} State: [t] 1 1 --END--'
    )
    assert [accepts(automaton, [], [{"a": value}]) for value in (True, False)] == [True, False]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (spot.translate("FGa", "Buchi").to_str("hoa"), "not deterministic"),
        (spot.translate("GFa & GFb", "generic", "deterministic").to_str("hoa"), "not Büchi, co-Büchi or parity"),
        (spot.translate("(GFa & FGb) | (GFc & FGd)", "generic", "deterministic").to_str("hoa"), "not Büchi"),
        (edited("Start: 0", "Start: 0\nStart: 1", text=(FIXTURES / "patrol.hoa").read_text()), "2 initial states"),
        (edited("Start: 0", "Start: 0&1", text=(FIXTURES / "patrol.hoa").read_text()), "alternating"),
        ((FIXTURES / "patrol.hoa").read_text().replace("--END--", ""), "ends before"),
        ((FIXTURES / "patrol.hoa").read_text() * 2, "one automaton"),
        ((FIXTURES / "patrol.hoa").read_text(), "unknown region"),
        ("never { skip }", "HOA: v1"),
    ],
    ids=range(9),
)
def test_anything_else_is_refused_with_the_reason(text, reason, write):
    write(text, "a.hoa")
    result = cli("check", write(edited("buchi: goal", "automaton: a.hoa")))
    assert result.exit_code == 2
    assert "spec.yaml:19: objective.automaton: " in result.stderr
    assert reason in result.stderr


def test_monotonicity():
    automaton = translate("G F a & G !b & G (c <-> X c)", "abc")
    found = {
        p: (automaton.is_monotone(i, True), automaton.is_monotone(i, False))
        for i, p in enumerate(automaton.propositions)
    }
    assert found == {"a": (True, False), "b": (False, True), "c": (False, False)}


FINITELY_OFTEN = """\
HOA: v1
Start: 0
AP: 1 "a"
Acceptance: 1 Fin(0)
--BODY--
State: 0
[!0] 0
[0] 0 {0}
--END--
"""


@pytest.mark.parametrize(
    "changes",
    [
        ("{0}", '/* 5" gap */ {0} /* 3" gap */'),
        ("{0}", '/* "*/ {0} /*" */'),
        ("{0}", '/* a /* " */ b */ {0} /***/ /*/ " */'),
        ("State: 0", 'State: 0 "/*"', "{0}", '{0} State: 1 "*/"'),
        ("State: 0", r'State: 0 "5\" \\"'),
        ("Start", 'name: "Start: 1\n--BODY--" Start'),
        ("Start", "Alias: @a 0 Alias: @no !@a Start", "[!0]", "[@no]"),
        ("Start", "properties: x properties: y Start: 0 Start"),
    ],
)
def test_comments_strings_and_header_order_change_nothing(changes):
    automaton = parse_hoa(edited(*changes, text=FINITELY_OFTEN))
    assert automaton == parse_hoa(FINITELY_OFTEN)
    assert [accepts(automaton, [], [{"a": value}]) for value in (True, False)] == [False, True]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("{0}", "/* /* */ {0}", 8, "comment is never closed"),
        ("--END--", "--END-- /*", 9, "comment is never closed"),
        ("Start", "/*\n*/ tool: */ Start", 3, "closes no comment"),
        ("Start", 'name: "x\nStart', 2, "string is never closed"),
        ("State: 0", 'State: 0 "', 6, "string is never closed"),
        ("Start", "tool: --ABORT-- Start", 2, "gave up"),
        ('"a"', "bab", 3, "double quotes"),
        ('1 "a"', '2 "a"', 3, "followed by 1 name"),
        ('"a"', '"a" "b"', 3, "more than 1 name"),
        ('1 "a"', '2 "a" "a"', 3, "duplicate proposition 'a'"),
        ("--BODY--", 'AP: 1 "b" --BODY--', 5, "duplicate header `AP:`. It also stands on line 3"),
        ("--BODY--", "Acceptance: 1 Inf(0) --BODY--", 5, "duplicate header `Acceptance:`"),
        ("Start", "States: 1 States: 2 Start", 2, "duplicate header `States:`"),
        ("Start", "Alias: @a 0\nAlias: @a !0 Start", 3, "duplicate alias '@a'"),
        ("Start", "Alias: 0 !0 Start", 2, "cannot name an alias"),
        ("[0]", "[@b]", 8, "unknown alias '@b'"),
        ("Start: 0", "Start: 1 States: 1", 2, "a number below 1"),
        ("Start: 0", "", 5, "no `Start:`"),
    ],
)
def test_a_slip_is_refused_on_its_line(old, new, line, cause):
    with pytest.raises(SpecError, match=cause) as caught:
        parse_hoa(edited(old, new, text=FINITELY_OFTEN))
    assert caught.value.line == line


@pytest.mark.parametrize(("formula", "kind"), [("FGa", "Buchi"), ("GFa & GFb", "generic")])
def test_the_advice_works_with_the_extra_alone(formula, kind, write):
    with pytest.raises(SpecError) as caught:
        load_automaton(write(spot.translate(formula, kind).to_str("hoa"), "old.hoa"))
    exec(caught.value.remedy.partition("extra: ")[2].removesuffix("."), {"spot": spot})
    automaton = load_automaton("new.hoa")
    assert [accepts(automaton, [], [{"a": value, "b": True}]) for value in (True, False)] == [True, False]
