# A ship with Nomoto's model comes onto its course; the rudder itself moves at a limited rate.
sampling_time: 0.5
states:
  course: {range: [-1, 1], step: 0.05}
  yaw: {range: [-0.06, 0.06], step: 0.005}
  rudder: {range: [-0.6, 0.6], step: 0.1, edges: clip}
inputs:
  helm: {values: [-0.1, 0, 0.1]}
dynamics: {course: yaw, yaw: (0.1 * rudder - yaw) / 12, rudder: helm}
disturbance: {normal: {yaw: 0.0001}, high: {yaw: 0.01}}
regions:
  on_course: {course: [-0.2, 0.2]}
objective: {cobuchi: on_course}
initial: {course: 0.6, yaw: 0, rudder: 0}
