# A sheath at each of two walls in 1D3V, in a magnetic field that meets them at 30°
case:
  name: plasma
  velocity_dims: 3
  length: 16
  magnetic_field: [0.25, 0, 0.433]
  walls: {x: [{particles: absorb, potential: 0}, {particles: absorb, potential: 0}]}
  species:
    electrons: {}
    ions: {charge: 1, mass: 25}
nx: 64
nv: [48, 32, 24]
t_end: 10
verify: true
