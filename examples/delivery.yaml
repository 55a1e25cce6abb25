# A unicycle must fetch the parcel before it calls at the customer, and then park for good.
sampling_time: 0.5
parameters: {d: 1}
states:
  x: {range: [0, 10], step: 0.25}
  y: {range: [0, 10], step: 0.25}
  theta: {range: [-pi, pi], cells: 32, periodic: true}
inputs:
  v: {values: [-1, 0, 1]}
  omega: {range: [-1.2, 1.2], step: 0.6}
dynamics:
  x: v * cos(theta)
  y: v * sin(theta)
  theta: omega
disturbance:
  normal: {x: 0.05, y: 0.05}
  high: {x: d, y: d}
regions:
  depot: {ellipsoid: {center: {x: 7.5, y: 7.5}, radii: {x: 1, y: 1}}}
  customer: {x: [4, 6], y: [4, 6]}
  parking: {x: [6, 9], y: [1, 3.5]}
  pond: {polytope: [x >= 0, y <= 10, y - x >= 6.5]}
objective:
  ltl: (!customer U depot) & F customer & F G parking
  avoid: pond
initial: {x: 2, y: 2, theta: 0.8}
