# The Pierce instability of a beam between two grounded plates. Its field grows at 0.134480.
case:
  name: plasma
  length: 24
  background: 1
  walls: {x: [{particles: inflow, potential: 0}, {particles: absorb, potential: 0}]}
  species:
    electrons:
      density: 1 + 0.02 * sin(pi * x / 24)**4 * (5 - 6 * sin(pi * x / 24)**2)
      drift: [6]
      temperature: 0.25
      v_min: 0
      v_max: 12
t_end: 60
accuracy: 0.01
