# A ball hangs beneath a magnet, in millimetres.
sampling_time: 0.001
states:
  gap: {range: [6, 14], step: 0.25}
  rate: {range: [-150, 150], step: 10}
inputs:
  amps: {range: [0.5, 1.5], step: 0.1}
dynamics: {gap: rate, rate: 9810 * (1 - (10 * amps / gap)^2)}
disturbance: {normal: {rate: 100}}
regions:
  floating: {gap: [8.5, 11.5]}
objective: {stay: floating}
initial: {gap: 10.5, rate: 0}
