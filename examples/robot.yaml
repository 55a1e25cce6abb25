# A robot must reach the dock. One gap in the wall is narrow, the other wide, and the floor is sometimes wet.
sampling_time: 0.5
parameters: {slip: 1.2}
states:
  x: {range: [0, 10], step: 0.25}
  y: {range: [0, 10], step: 0.25}
  theta: {range: [-pi, pi], cells: 32, periodic: true}
inputs:
  v: {values: [-1, 0, 1]}
  omega: {range: [-1.2, 1.2], step: 0.6}
dynamics:
  x: v * cos(theta)
  y: v * sin(theta)
  theta: omega
disturbance:
  normal: {x: 0.05, y: 0.05}
  high: {x: slip, y: slip}
regions:
  dock: {x: [7, 9], y: [1.5, 3.5]}
  wall:
    - {x: [4.6, 5.4], y: [0, 1.6]}
    - {x: [4.6, 5.4], y: [3.2, 5.4]}
objective: {reach: dock, avoid: wall}
initial: {x: 2.2, y: 2.4, theta: 0.05}
