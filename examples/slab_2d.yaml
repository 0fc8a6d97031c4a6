# A rippled plasma between two grounded walls, in 2D2V. It is periodic along them.
case:
  name: plasma
  length: [16, 4pi]
  walls: {x: [{particles: absorb, potential: 0}, {particles: absorb, potential: 0}]}
  species:
    electrons: {density: &ripple 1 + 0.3 * sin(pi * x / 16) * cos(y / 2)}
    ions: {charge: 1, mass: 25, density: *ripple}
nx: [64, 16]
nv: [96, 32]
t_end: 10
verify: true
