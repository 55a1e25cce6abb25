# A stirred reactor with a cooling jacket: concentration, temperature and jacket temperature all interact.
sampling_time: 0.3
states:
  c: {range: [0, 1], cells: 48}
  t: {range: [0, 4], cells: 48}
  j: {range: [-1, 3], cells: 48}
inputs:
  flow: {values: [0.5, 1, 2]}
  cool: {range: [-4, 4], step: 2}
dynamics:
  c: flow * (1 - c) - 0.4 * c * exp(t / 2)
  t: -flow * t + 1.6 * c * exp(t / 2) - 1.5 * (t - j)
  j: cool - j + 0.8 * (t - j)
disturbance: {normal: {t: 0.05}, high: {t: 2}}
regions:
  working: {c: [0.3, 0.7], t: [1.2, 2.4]}
objective: {cobuchi: working}
