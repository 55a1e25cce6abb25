"""Slow, obvious versions of what the product does fast.

A game is {state: (colour, {move: (normal successors, spike successors)})}.
"""

import itertools
import math

import numpy as np
from scipy.linalg import expm

import rescot_bdd as rb

OUTSIDE = "outside"


def bounds(problem):
    """Per state, the normal and the high bound of a disturbance that is constant and symmetric."""
    normal, high = problem.disturbance.normal, problem.disturbance.high
    return problem.per_state(normal), problem.per_state({**normal, **high})


def reachable(edges, starts):
    seen, pending = set(starts), list(starts)
    while pending:
        fresh = edges[pending.pop()] - seen
        seen |= fresh
        pending += fresh
    return seen


def _doomed(game, edges):
    """The states from which some path meets a dead end, or a cycle with an odd top colour."""
    bad = {state for state in game if not edges[state]}
    for state, (color, _) in game.items():
        if color % 2:
            lower = {s: {t for t in edges[s] if game[t][0] <= color} for s in game}
            bad |= {state} & reachable(lower, lower[state])
    return {state for state in game if reachable(edges, [state]) & bad}


def achieved(game, allowed):
    """By the definition, the resilience of a controller when the environment also picks among its moves."""
    normal = {s: {t for move in allowed[s] for t in game[s][1][move][0]} for s in game}
    high = {s: normal[s] | {t for move in allowed[s] for t in game[s][1][move][1]} for s in game}
    lost, lost_for_ever, values = _doomed(game, normal), _doomed(game, high), {}
    for state in game:
        within, spikes = reachable(normal, [state]), 0
        while not within & lost and spikes <= len(game):
            within, spikes = reachable(normal, within.union(*(high[s] for s in within))), spikes + 1
        infinite = rb.OMEGA if state in lost_for_ever else rb.OMEGA_PLUS_ONE
        values[state] = spikes if within & lost else infinite
    return values


def usable_moves(game, state):
    return [move for move, (normal, _) in game[state][1].items() if normal]


def brute_force(game):
    """The best that any positional controller achieves, state by state."""
    choices = [[[move] for move in usable_moves(game, state)] or [[]] for state in game]
    results = [achieved(game, dict(zip(game, choice, strict=True))) for choice in itertools.product(*choices)]
    return {state: max(result[state] for result in results) for state in game}


def winning(colors, options):
    """The nested parity fixpoint. `options` lists, per state, the successor set of each move."""

    def solve(color, good):
        if color < 0:
            return good
        region = set() if color % 2 else set(colors)
        while True:
            forced = {s for s in colors if colors[s] == color and any(o <= region for o in options[s])}
            if (following := solve(color - 1, good | forced)) == region:
                return region
            region = following

    return solve(max(colors.values()), set())


def recurrence(game):
    """Resilience by the level recurrence, for games too large for brute force."""
    colors = {state: game[state][0] for state in game}
    moves = {s: [tuple(map(set, game[s][1][m])) for m in usable_moves(game, s)] for s in game}
    values, last = dict.fromkeys(game, 0), None
    for level in itertools.count(1):
        region = winning(colors, {s: [n for n, d in moves[s] if last is None or d - n <= last] for s in game})
        if region == last:
            break
        values, last = values | dict.fromkeys(region, level), region
    endless = winning(colors, {s: [n | d for n, d in moves[s]] for s in game})
    return values | dict.fromkeys(last, rb.OMEGA) | dict.fromkeys(endless, rb.OMEGA_PLUS_ONE)


def as_problem(game, **options):
    states = {
        name: rb.GameState(color, {move: rb.Move(*targets) for move, targets in moves.items()})
        for name, (color, moves) in game.items()
    }
    return rb.FiniteGame(states, **options)


def cells_of(problem):
    return list(itertools.product(*map(range, problem.shape)))


def centre_of(problem, cell):
    return np.array([axis.lower + (i + 0.5) * axis.width for axis, i in zip(problem.axes, cell, strict=True)])


def successors(problem, f, growth, cell, u, w):
    """The cells that the box of one pair touches, with OUTSIDE among them if it leaves the grid."""
    x, z, n = centre_of(problem, cell), problem.sensor_bound, len(cell)
    r = np.array([axis.width / 2 for axis in problem.axes]) + z
    if problem.discrete:
        x, r = f(x, u), growth @ r + w
    else:
        h = problem.sampling_time / problem.substeps
        for _ in range(problem.substeps):
            k1 = f(x, u)
            k2 = f(x + h / 2 * k1, u)
            k3 = f(x + h / 2 * k2, u)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + h * k3, u))
        r = (expm(np.block([[growth, w[:, None]], [np.zeros((1, n + 1))]]) * problem.sampling_time) @ [*r, 1])[:n]
    spans = []
    for axis, low, high in zip(problem.axes, x - r - z, x + r + z, strict=True):
        first = math.floor((low - axis.lower) / axis.width - 1e-9)
        last = math.floor((high - axis.lower) / axis.width + 1e-9)
        spans.append({i % axis.size if axis.periodic or 0 <= i < axis.size else None for i in range(first, last + 1)})
    return {OUTSIDE if None in target else target for target in itertools.product(*spans)}


def abstraction(problem, f, growth):
    """{cell: {input number: (normal, spike)}} for the usable pairs."""
    moves = {cell: {} for cell in cells_of(problem)}
    for cell, (number, u) in itertools.product(moves, enumerate(problem.input_vectors)):
        normal = successors(problem, f, growth, cell, u, bounds(problem)[0])
        if OUTSIDE not in normal:
            moves[cell][number] = normal, successors(problem, f, growth, cell, u, bounds(problem)[1]) - normal
    return moves
