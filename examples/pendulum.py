"""Swings up Gymnasium's Pendulum-v1, and holds it. Needs: pip install gymnasium"""

import math
from pathlib import Path

import gymnasium

import rescot_bdd as rb

controller = rb.synthesize(rb.load_problem(Path(__file__).with_suffix(".yaml"))).controller
environment = gymnasium.make("Pendulum-v1", max_episode_steps=400)
for seed in range(5):
    (cos, sin, speed), _ = environment.reset(seed=seed)
    memory, angles, is_over = controller.initial_memory, [], False
    while not is_over:
        angles.append(math.atan2(sin, cos))
        torque, memory = controller.step([angles[-1], speed], memory)
        (cos, sin, speed), _, _, is_over, _ = environment.step(torque)
    print(f"from {angles[0]:+.2f} rad: within {max(map(abs, angles[-100:])):.2f} rad of upright for the last 5 s")
