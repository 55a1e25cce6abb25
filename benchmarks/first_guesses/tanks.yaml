# Two tanks in a row; the pump fills the first, and the second must be at its level.
sampling_time: 0.5
states:
  upper: {range: [0.05, 1], step: 0.025}
  lower: {range: [0.05, 1], step: 0.025}
inputs:
  pump: {range: [0, 1], step: 0.25}
dynamics:
  upper: 0.04 * pump - 0.03 * sqrt(upper)
  lower: 0.03 * sqrt(upper) - 0.03 * sqrt(lower)
disturbance: {normal: {lower: 0.0003}, high: {lower: 0.02}}
regions:
  level: {lower: [0.45, 0.6]}
objective: {cobuchi: level}
initial: {upper: 0.2, lower: 0.2}
