# A battery is charged without overheating; its resistance is not known exactly.
sampling_time: 1
uncertain: {resistance: [0.04, 0.06]}
states:
  charge: {range: [0, 1]}
  temperature: {range: [15, 50]}
inputs:
  current: {values: [0, 5, 10, 20]}
dynamics:
  charge: current / 18000
  temperature: (resistance * current^2 - 0.5 * (temperature - 25)) / 100
disturbance: {normal: {temperature: 0.002}, high: {temperature: 0.5}}
regions:
  full: {charge: [0.8, 1]}
  hot: {temperature: [45, 50]}
objective: {reach: full, avoid: hot}
initial: {charge: 0.2, temperature: 25}
