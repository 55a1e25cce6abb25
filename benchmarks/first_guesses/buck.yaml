# A buck converter holds 5 V under an unknown load. Time is in milliseconds.
sampling_time: 0.005
uncertain: {load: [4.5, 5.5]}
states:
  i: {range: [-0.5, 3], step: 0.1}
  v: {range: [0, 8], step: 0.1}
inputs:
  duty: {range: [0, 1], step: 0.2}
dynamics: {i: (12 * duty - v) / 0.5, v: (i - v / load) / 0.2}
regions:
  regulated: {v: [4.6, 5.4]}
objective: {cobuchi: regulated}
initial: {i: 0.2, v: 0.5}
