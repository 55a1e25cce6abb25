# An oven whose heater warms the air through a hot element.
sampling_time: 1
states:
  air: {range: [15, 250]}
  element: {range: [15, 450]}
inputs:
  power: {values: [0, 0.5, 1]}
dynamics:
  element: 6 * power - 0.03 * (element - air)
  air: 0.01 * (element - air) - 0.006 * (air - 20)
disturbance: {normal: {air: 0.02}, high: {air: 3}}
regions:
  baking: {air: [170, 190]}
objective: {cobuchi: baking}
initial: {air: 30, element: 30}
