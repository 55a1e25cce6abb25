# A car at 20 m/s keeps its lane on a road that bends a little.
sampling_time: 0.05
states:
  offset: {range: [-1.5, 1.5], step: 0.1}
  heading: {range: [-0.2, 0.2], step: 0.02}
inputs:
  steer: {range: [-0.04, 0.04], step: 0.01}
dynamics: {offset: 20 * sin(heading), heading: 20 / 2.7 * tan(steer)}
disturbance: {normal: {heading: 0.04}, high: {offset: 3}}
regions:
  lane: {offset: [-0.8, 0.8]}
objective: {stay: lane}
initial: {offset: 0.2, heading: 0}
