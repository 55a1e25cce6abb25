# A coffee robot patrols desk and kitchen. The direct door between them is narrow; the other one is wide.
sampling_time: 0.5
parameters: {d: 1.5}
states:
  x: {range: [0, 12], cells: 96}
  y: {range: [0, 8], cells: 64}
inputs:
  vx: {range: [-1, 1], step: 0.5}
  vy: {range: [-1, 1], step: 0.5}
dynamics: {x: vx, y: vy}
disturbance:
  normal: {x: 0.05, y: 0.05}
  high: {x: d, y: d}
regions:
  desk: {x: [1.8, 3.6], y: [1.6, 3.2]}
  kitchen: {x: [8.4, 10.2], y: [1.6, 3.2]}
  wall:
    - {x: [5.6, 6.4], y: [0, 1.6]}
    - {x: [5.6, 6.4], y: [2.9, 4.2]}
    - {x: [5.6, 6.4], y: [7.7, 8]}
objective:
  ltl: G F desk & G F kitchen & G !wall
initial: {x: 2.6, y: 5.6}
