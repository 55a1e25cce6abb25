# Gymnasium's CartPole-v1 on an endless track: the pole must stay within 12 degrees. cartpole.py runs it.
sampling_time: 0.02
parameters: {g: 9.8, total: 1.1, pole: 0.1, length: 0.5, limit: 12 * pi / 180}
states:
  theta: {range: [-limit, limit], cells: 100, label: angle, unit: rad}
  omega: {range: [-2, 2], cells: 100, label: speed, unit: rad/s}
inputs:
  action: {values: [0, 1]}
definitions:
  push: (10 * (2 * action - 1) + pole * length * omega^2 * sin(theta)) / total
  acceleration: (g * sin(theta) - cos(theta) * push) / (length * (4 / 3 - pole * cos(theta)^2 / total))
update: {theta: theta + 0.02 * omega, omega: omega + 0.02 * acceleration}
measurement_error: {theta: 1e-6, omega: 1e-6}  # Observations have single precision.
regions:
  standing: {theta: [-limit, limit]}
objective: {stay: standing}
initial: {theta: [-0.05, 0.05], omega: [-0.05, 0.05]}
