# A boat crosses a river whose current depends on where it is.
sampling_time: 0.5
states:
  x: {range: [0, 10], cells: 64}
  y: {range: [0, 10], cells: 64}
  heading: {range: [-pi, pi], cells: 32, periodic: true}
inputs:
  rudder: {range: [-1.2, 1.2], step: 0.6}
dynamics:
  x: cos(heading) + 0.5 * sin(pi * y / 10)
  y: sin(heading) + 0.2 * cos(x)
  heading: rudder
regions:
  quay: {x: [4, 6], y: [8, 9.5]}
  rock: {x: [3, 6], y: [4, 5]}
objective: {reach: quay, avoid: rock}
