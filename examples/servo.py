"""The controller as a block in a python-control interconnection. Needs: pip install control"""

from pathlib import Path

import control
import numpy as np

import rescot_bdd as rb

controller = rb.synthesize(rb.load_problem(Path(__file__).with_suffix(".yaml")), max_resilience=3).controller
period, signals = controller.problem.sampling_time, ["angle", "speed"]


def step(memory: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, int]:
    """python-control also calls a block with trial values. In a batch, those raise no error."""
    inputs, following = controller.step([measured], int(memory[0]))
    return np.nan_to_num(inputs[0]), following[0]


# The controller's memory is the block's one state.
block = control.nlsys(
    lambda time, memory, measured, _: step(memory, measured)[1],
    lambda time, memory, measured, _: step(memory, measured)[0],
    inputs=signals,
    outputs="volts",
    states=1,
    dt=period,
    name="controller",
)
motor = control.ss([[0, 1], [0, -3]], [[0, 0], [2, 1]], np.eye(2), 0, inputs=["volts", "load"], outputs=signals)
loop = control.interconnect([motor.sample(period), block], inputs="load", outputs=signals)
times = np.arange(200) * period
response = control.input_output_response(loop, times, 0.5 * np.sin(5 * times), [-1, 0, controller.initial_memory])
print("angle in the last second: {:.2f} to {:.2f}".format(*np.quantile(response.outputs[0, -50:], [0, 1])))
