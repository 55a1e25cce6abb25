# A DC motor turns a load to a set angle.
sampling_time: 0.01
states:
  angle: {range: [-2, 2], step: 0.05}
  speed: {range: [-6, 6], step: 0.25}
inputs:
  volts: {range: [-12, 12], step: 4}
dynamics: {angle: speed, speed: 2 * volts - 3 * speed - 0.5 * sign(speed)}
disturbance: {normal: {speed: 0.5}, high: {speed: 40}}
regions:
  set: {angle: [0.85, 1.15]}
objective: {cobuchi: set}
initial: {angle: -1, speed: 0}
