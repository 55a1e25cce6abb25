# Blood glucose under an insulin pump, in minutes; a spike is a snack.
sampling_time: 5
states:
  glucose: {range: [40, 300], step: 5}
  action: {range: [0, 0.04], step: 0.002, edges: clip}
inputs:
  dose: {values: [0, 0.01, 0.02, 0.04]}
dynamics:
  glucose: 1.5 - 0.005 * glucose - action * glucose
  action: 0.05 * (dose - action)
disturbance: {normal: {glucose: 0.1}, high: {glucose: 4}}
regions:
  low: {glucose: [0, 65]}
  good: {glucose: [80, 150]}
objective: {cobuchi: good, avoid: low}
initial: {glucose: 220, action: 0.005}
