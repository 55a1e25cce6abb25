# A robot crosses a hall. It can slip only on the wet patch, so the resilient way leads round it.
sampling_time: 0.5
states:
  x: {range: [0, 10], step: 0.25}
  y: {range: [0, 8], step: 0.25}
  theta: {range: [-pi, pi], cells: 32, periodic: true}
inputs:
  v: {values: [0, 1]}
  omega: {range: [-1.2, 1.2], step: 0.6}
definitions:
  on_patch: (x - 5)^2 + (y - 2)^2 < 1.5^2
  slip: if(on_patch, 4, 0.05)
dynamics: {x: v * cos(theta), y: v * sin(theta), theta: omega}
disturbance:
  normal: {x: 0.05, y: 0.05}
  high: {x: slip, y: slip}
regions:
  wet: {where: on_patch}
  stairs: {x: [3, 7], y: [-.inf, 0.4]}
  dock: {x: [8, 9.5], y: [1.2, 2.8]}
objective: {reach: dock, avoid: stairs}
between_samples: true
initial: {x: 1.5, y: 2, theta: 0.05}
