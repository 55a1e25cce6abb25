# A balancing robot must bring its lean near zero and keep it there; a spike is a shove.
sampling_time: 0.01
states:
  lean: {range: [-0.5, 0.5], step: 0.02}
  rate: {range: [-3, 3], step: 0.1}
inputs:
  accel: {range: [-8, 8], step: 2}
dynamics: {lean: rate, rate: (9.81 * sin(lean) - accel * cos(lean)) / 0.5}
disturbance: {normal: {rate: 0.3}, high: {rate: 25}}
regions:
  upright: {lean: [-0.08, 0.08]}
objective: {cobuchi: upright}
initial: {lean: 0.25, rate: 0}
