# Adaptive cruise control: keep clear of a car that may slow down and stop. A spike is a period of hard braking.
sampling_time: 1
uncertain:
  mass: [1400, 1800]
  brake: {normal: [-1, 1], high: [-8, 1]}
tables:
  rolling: {x: [0, 5, 35], y: [0, 60, 180]}
definitions:
  drag: 0.25 * v^2 + rolling(v)
states:
  gap: {range: [0, 100], step: 2, edges: [lose, open]}
  v: {range: [0, 30], step: 1, edges: clip}
  lead: {range: [0, 30], step: 1, edges: clip}
inputs:
  force: {values: [-9000, -4000, 0, 3000]}
dynamics: {gap: lead - v, v: (force - drag) / mass, lead: brake}
constraints: ["force <= 0 or gap > 10"]
regions:
  crash: {gap: [-.inf, 4]}
objective: {avoid: crash}
between_samples: true
initial: {gap: 50, v: 25, lead: 25}
