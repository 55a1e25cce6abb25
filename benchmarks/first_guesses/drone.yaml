# A drone climbs to a height and hovers, below a ceiling. Its payload is not known exactly.
sampling_time: 0.02
uncertain: {mass: [0.95, 1.05]}
states:
  z: {range: [0, 5], step: 0.1}
  w: {range: [-3, 3], step: 0.2}
inputs:
  thrust: {range: [4, 16], step: 2}
dynamics: {z: w, w: thrust / mass - 9.81 - 0.2 * w * abs(w)}
disturbance: {high: {w: 15}}
regions:
  hover: {z: [2.7, 3.3]}
  ceiling: {z: [4.5, 5]}
objective: {cobuchi: hover, avoid: ceiling}
between_samples: true
initial: {z: 0.5, w: 0}
