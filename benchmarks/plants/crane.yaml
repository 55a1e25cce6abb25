# A trolley carries a swinging load to the far end of its rail.
sampling_time: 0.4
states:
  p: {range: [0, 4], cells: 28}
  v: {range: [-1.2, 1.2], cells: 16}
  angle: {range: [-0.4, 0.4], cells: 24}
  rate: {range: [-0.8, 0.8], cells: 24}
inputs:
  a: {range: [-1, 1], step: 0.25}
dynamics: {p: v, v: a, angle: rate, rate: -3 * sin(angle) - 0.8 * rate - 0.3 * a * cos(angle)}
regions:
  drop: {p: [2.8, 3.8], v: [-0.5, 0.5]}
objective: {reach: drop}
