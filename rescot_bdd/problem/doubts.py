"""Warnings about a problem that is legal, but probably not what was meant."""

from .game import FiniteGame
from .model import Problem


def doubts(problem: Problem | FiniteGame) -> list[str]:
    """Finished sentences, each of which starts with its place."""
    return list(problem.source.warnings)
