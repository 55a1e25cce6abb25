# A motor must bring its load to an angle of 1 and keep it there. servo.py puts the controller into python-control.
sampling_time: 0.02
states:
  angle: {range: [-2, 2], step: 0.04, unit: rad}
  speed: {range: [-6, 6], step: 0.2, unit: rad/s}
inputs:
  volts: {range: [-12, 12], step: 4, unit: V}
dynamics: {angle: speed, speed: 2 * volts - 3 * speed}
disturbance: {normal: {speed: 0.5}, high: {speed: 40}}
regions:
  set_point: {angle: [0.85, 1.15]}
objective: {cobuchi: set_point}
hold: [1, 2, 4]
initial: {angle: -1, speed: 0}
