# A fish stock and its predator, in weekly steps.
states:
  prey: {range: [0.1, 3], step: 0.1}
  predator: {range: [0.1, 3], step: 0.1}
inputs:
  catch: {values: [0, 0.3, 0.6]}
  cull: {values: [0, 0.5]}
update:
  prey: prey + 0.02 * prey * (1.5 - 0.3 * prey - 0.7 * predator - catch)
  predator: predator + 0.02 * predator * (0.6 * prey - 0.6 - cull)
disturbance: {normal: {prey: 0.0005}, high: {prey: 0.05}}
regions:
  healthy: {prey: [1.1, 1.7], predator: [0.9, 1.5]}
objective: {reach: healthy}
initial: {prey: 0.5, predator: 2}
