# An omnidirectional robot patrols two rooms through a door.
sampling_time: 0.05
states:
  x: {range: [0, 8], step: 0.2}
  y: {range: [0, 5], step: 0.2}
inputs:
  vx: {values: [-0.6, 0, 0.6]}
  vy: {values: [-0.6, 0, 0.6]}
dynamics: {x: vx, y: vy}
disturbance: {normal: {x: 0.03, y: 0.03}, high: {x: 1, y: 1}}
regions:
  west: {x: [0.5, 1.5], y: [0.5, 1.5]}
  east: {x: [6.5, 7.5], y: [0.5, 1.5]}
  wall: [{x: [3.9, 4.1], y: [0, 3]}, {x: [3.9, 4.1], y: [4.2, 5]}]
objective: {ltl: G F west & G F east, avoid: wall}
between_samples: true
initial: {x: 2, y: 2}
