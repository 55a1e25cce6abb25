"""Checking a controller's claims without trusting the solver: no BDDs, and none of the games' code."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..abstraction.audit import audit
from ..abstraction.labels import label_cells
from ..controller.controller import Controller, policy_of
from ..errors import SpecError
from ..problem.game import FiniteGame
from ..problem.grid import Array
from ..resilience import OMEGA, named
from .explicit import UNUSABLE, Explicit, explicit_game, explicit_plant
from .sampling import STEPS, sample_trajectories

_SHOWN_STATES = 8


@dataclass(frozen=True)
class Verdict:
    passed: tuple[str, ...]  # the checks that hold, in order
    failed: str | None  # the first that does not
    counterexample: str | None
    pairs: int
    sampled_steps: int

    @property
    def ok(self) -> bool:
        return self.failed is None


def _first_state(loop: Explicit, wrong: Array, fault: str) -> str | None:
    if not wrong.any():
        return None
    return f"{loop.name_state(int(wrong.argmax()))} {fault}"


def _first_pair(loop: Explicit, wrong: Array, step: str, after: Array) -> str | None:
    if not wrong.any():
        return None
    pair = int(wrong.argmax())
    state, number = int(loop.pair_state[pair]), int(loop.pair_input[pair])
    end = "is unusable" if after[pair] == UNUSABLE else f"lets {step} reach resilience {named(after[pair])}"
    return (
        f"{loop.name_state(state)} has resilience {named(loop.resilience[state])}, but {loop.name_input(number)} {end}"
    )


def _domain(loop: Explicit) -> str | None:
    winning, served = loop.resilience > 0, np.bincount(loop.pair_state, minlength=len(loop.resilience)) > 0
    return (
        _first_state(loop, winning & ~loop.safe, "is unsafe, but is marked as winning")
        or _first_state(loop, winning & ~served & ~loop.goal, "is marked as winning, but has no input")
        or _first_state(loop, served & ~winning, "is losing, but has an input")
        or _first_state(loop, loop.overstated, "claims more resilience than one of its labels gives")
    )


def _odd_cycle(loop: Explicit) -> str | None:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    sources, targets = (np.concatenate(ends, dtype=np.int32) for ends in zip(*loop.edges, strict=True))
    states = len(loop.colors)
    size = max(states, int(sources.max(initial=0)) + 1, int(targets.max(initial=0)) + 1)
    colors, present = np.pad(loop.colors, (0, size - states)), np.unique(loop.colors[loop.pair_state])
    for top in present[present % 2 == 1][::-1]:
        kept = (colors[sources] <= top) & (colors[targets] <= top)
        sources, targets = sources[kept], targets[kept]
        graph = csr_array((np.ones(len(sources), dtype=bool), (sources, targets)), shape=(size, size))
        _, component = connected_components(graph, connection="strong")
        # Every edge passes a connecting node, so a state is on a cycle just if its component has company.
        cyclic = (colors == top) & (np.bincount(component)[component] > 1)
        if cyclic.any():
            start = int(cyclic.argmax())
            order, parent = breadth_first_order(graph, start)
            cycle = [int(order[np.isin(order, sources[targets == start])][0])]
            while cycle[-1] != start:
                cycle.append(int(parent[cycle[-1]]))
            names = [loop.name_state(node) for node in reversed(cycle) if node < states]
            shown = [*names[:_SHOWN_STATES], *["..."] * (len(names) > _SHOWN_STATES), names[0]]
            return f"a run can repeat this for ever, and its highest colour is odd: {' -> '.join(shown)}"
    return None


def _explicit_checks(loop: Explicit) -> Iterator[tuple[str, Callable[[], str | None]]]:
    own, normal, high = loop.resilience[loop.pair_state], loop.after_normal, loop.after_spike
    yield "winning cells are safe and have inputs", lambda: _domain(loop)
    yield ("normal steps never lower resilience", lambda: _first_pair(loop, normal < own, "a normal step", normal))
    yield (
        "a spike lowers finite resilience by at most 1",
        lambda: _first_pair(loop, (own < OMEGA) & (high < own - 1), "a spike", high),
    )
    yield (
        "omega and omega+1 are closed under spikes",
        lambda: _first_pair(loop, (own >= OMEGA) & (high < own), "a spike", high),
    )
    yield "no closed-loop cycle has an odd top colour", lambda: _odd_cycle(loop)


def verify(controller: Controller, *, samples: int = 1000, seed: int = 0) -> Verdict:
    """Check that the controller achieves every resilience that it claims, whichever allowed input is chosen.

    It does not check that the claims are the best possible. `samples` continuous trajectories follow.
    """
    problem, policy = controller.problem, policy_of(controller)
    loop = explicit_game(policy, problem) if isinstance(problem, FiniteGame) else explicit_plant(policy, problem)
    checks, sampled = list(_explicit_checks(loop)), 0
    if not isinstance(problem, FiniteGame):

        def assumptions() -> str | None:
            try:
                audit(problem, label_cells(problem).safe)
            except SpecError as error:
                return str(error)
            return None

        if samples > 0 and len(loop.pair_state):
            sampled = samples * STEPS
            checks.append(
                (
                    "sampled trajectories stay in their successor boxes",
                    lambda: sample_trajectories(controller, problem, loop, samples, seed),
                )
            )
        checks.append(("no sample refutes the growth bound or the substeps", assumptions))
    passed: list[str] = []
    for name, check in checks:
        if (counterexample := check()) is not None:
            return Verdict(tuple(passed), name, counterexample, len(loop.pair_state), 0)
        passed.append(name)
    return Verdict(tuple(passed), None, None, len(loop.pair_state), sampled)
