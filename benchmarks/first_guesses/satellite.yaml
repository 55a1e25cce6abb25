# A satellite turns about one axis with on/off thrusters, and points at a station.
sampling_time: 0.1
states:
  angle: {range: [-pi, pi], cells: 72, periodic: true}
  rate: {range: [-0.2, 0.2], step: 0.01}
inputs:
  thrust: {values: [-1, 0, 1]}
dynamics: {angle: rate, rate: 0.02 * thrust}
disturbance: {normal: {rate: 0.001}, high: {rate: 0.1}}
regions:
  pointing: {angle: [-0.15, 0.15]}
objective: {cobuchi: pointing}
initial: {angle: 2.5, rate: 0}
