"""What the controller must achieve, in terms of named regions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..errors import Key, SpecError
from .automaton import Automaton
from .values import at, mapping, settle, whole

Names = str | Sequence[str]

REGION_KEYS = ("avoid", "stay", "reach", "buchi", "cobuchi")
GOAL_KEYS = ("reach", "buchi", "cobuchi", "parity", "ltl", "automaton")


@dataclass(frozen=True)
class Parity:
    """The highest colour seen infinitely often must be even. Where regions overlap, the later counts."""

    colors: Mapping[str, int]
    default: int = 1

    def __post_init__(self) -> None:
        colors = {name: whole(c, "colors", name, least=0) for name, c in mapping(self.colors).items()}
        settle(self, colors=colors, default=whole(self.default, "default", least=0))


@dataclass(frozen=True)
class Objective:
    """Any of `avoid` and `stay`, and at most one of the others. Several names mean their union."""

    avoid: Names = ()
    stay: Names = ()
    reach: Names = ()
    buchi: Names = ()
    cobuchi: Names = ()
    parity: Parity | None = None
    ltl: str | None = None
    automaton: Automaton | None = None

    def __post_init__(self) -> None:
        for key in REGION_KEYS:
            names = getattr(self, key)
            settle(self, **{key: (names,) if isinstance(names, str) else tuple(names)})
        goals = [key for key in GOAL_KEYS if getattr(self, key) not in (None, ())]
        if self.automaton is not None and self.automaton.formula is not None and self.ltl is not None:
            # A copied objective carries the translation of its formula, which may since have changed.
            goals.remove("automaton")
        if len(goals) > 1:
            remedy = "Keep one of them, or say both in one `ltl` formula."
            raise SpecError(f"`{goals[0]}` and `{goals[1]}` cannot be combined", remedy, (goals[1],))
        if self.ltl is not None and (self.automaton is None or self.automaton.formula != self.ltl):
            from .ltl import translate

            with at("ltl"):
                settle(self, automaton=translate(self.ltl))

    def mentions(self) -> Iterator[tuple[Key, str]]:
        """Each region that the objective names, with the key that names it."""
        for key in REGION_KEYS:
            yield from (((key,), name) for name in getattr(self, key))
        if self.parity is not None:
            yield from ((("parity", "colors", name), name) for name in self.parity.colors)
        if self.automaton is not None:
            key = "automaton" if self.ltl is None else "ltl"
            yield from (((key,), name) for name in self.automaton.propositions)
