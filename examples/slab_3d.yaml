# A plasma with oblique ripples between two grounded walls, on 64⁶ cells for each species
case:
  name: plasma
  length: [16, 4pi, 4pi]
  walls: {x: [{particles: absorb, potential: 0}, {particles: absorb, potential: 0}]}
  species:
    electrons: {density: &ripple 1 + 0.3 * sin(pi * x / 16) * cos(y / 2) * cos(z / 2)}
    ions: {charge: 1, mass: 25, density: *ripple}
n: 64
t_end: 20
tolerance: 2e-3
verify: true
