# A ball on a beam that a servo tilts; it must come to the middle.
sampling_time: 0.02
states:
  position: {range: [-0.5, 0.5], step: 0.02}
  speed: {range: [-0.8, 0.8], step: 0.04}
  tilt: {range: [-0.2, 0.2], step: 0.02, edges: clip}
inputs:
  turn: {values: [-1, 0, 1]}
dynamics: {position: speed, speed: -7 * sin(tilt), tilt: turn}
disturbance: {normal: {speed: 0.01}, high: {speed: 2}}
regions:
  middle: {position: [-0.1, 0.1]}
objective: {cobuchi: middle}
initial: {position: 0.35, speed: 0, tilt: 0}
