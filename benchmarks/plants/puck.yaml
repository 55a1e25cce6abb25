# A puck on ice, pushed along each axis, must get round a wall.
sampling_time: 0.5
states:
  x: {range: [0, 8], cells: 48}
  y: {range: [0, 8], cells: 48}
  vx: {range: [-2, 2], cells: 17}
  vy: {range: [-2, 2], cells: 17}
inputs:
  ax: {values: [-1.2, 0, 1.2]}
  ay: {values: [-1.2, 0, 1.2]}
dynamics: {x: vx, y: vy, vx: ax - 0.2 * vx, vy: ay - 0.2 * vy}
regions:
  goal: {x: [6, 7.5], y: [0.5, 2]}
  wall: {x: [3.5, 4.5], y: [0, 5]}
objective: {reach: goal, avoid: wall}
