# A car drives round a pillar into a bay.
sampling_time: 0.1
states:
  x: {range: [0, 20], step: 0.5}
  y: {range: [0, 12], step: 0.5}
  heading: {range: [-pi, pi], cells: 36, periodic: true}
inputs:
  speed: {values: [-1, 1]}
  steer: {values: [-0.5, 0, 0.5]}
dynamics: {x: speed * cos(heading), y: speed * sin(heading), heading: speed * tan(steer) / 2.5}
disturbance: {normal: {x: 0.02, y: 0.02}, high: {x: 1, y: 1}}
regions:
  bay: {x: [15, 18], y: [7, 10], heading: [-0.5, 0.5]}
  pillar: {ellipsoid: {center: {x: 10, y: 6}, radii: {x: 1.5, y: 1.5}}}
objective: {reach: bay, avoid: pillar}
between_samples: true
initial: {x: 3, y: 3, heading: 0.1}
