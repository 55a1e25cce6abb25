"""Shields a random policy on Gymnasium's CartPole-v1. Needs: pip install gymnasium"""

import math
from pathlib import Path

import gymnasium

import rescot_bdd as rb

controller = rb.synthesize(rb.load_problem(Path(__file__).with_suffix(".yaml"))).controller
environment = gymnasium.make("CartPole-v1")
environment.unwrapped.x_threshold = math.inf  # The spec guards the pole, and not the ends of the track.


def episode(seed: int, is_shielded: bool) -> int:
    """How many of its 500 steps it lasts."""
    observation, _ = environment.reset(seed=seed)
    environment.action_space.seed(seed)
    for step in range(500):
        action = environment.action_space.sample()
        if is_shielded:
            action = int(controller(observation[2:], wish=[action])[0])
        observation, _, has_fallen, _, _ = environment.step(action)
        if has_fallen:
            return step
    return 500


print("alone:", *(episode(seed, False) for seed in range(8)))
print("shielded:", *(episode(seed, True) for seed in range(8)))
