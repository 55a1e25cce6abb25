# A car that steers and accelerates: its speed is a state.
sampling_time: 0.4
states:
  x: {range: [0, 8], cells: 40}
  y: {range: [0, 8], cells: 40}
  heading: {range: [-pi, pi], cells: 32, periodic: true}
  v: {range: [-0.6, 2], cells: 13}
inputs:
  steer: {range: [-0.6, 0.6], step: 0.3}
  a: {values: [-1, 0, 1]}
dynamics: {x: v * cos(heading), y: v * sin(heading), heading: 2 * v * tan(steer), v: a}
regions:
  goal: {x: [6, 7.5], y: [0.5, 2]}
  wall: {x: [3.5, 4.5], y: [0, 5]}
objective: {reach: goal, avoid: wall}
