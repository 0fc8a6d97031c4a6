# Sod's shock tube in a monatomic gas, whose frequent collisions make it follow Euler's equations.
case:
  name: plasma
  velocity_dims: 3
  length: 1
  field: none
  walls: {x: [open, open]}
  species:
    gas:
      charge: 0
      density: where(x < 0.5, 1, 0.125)
      temperature: where(x < 0.5, 1, 0.8)
      collisions: {model: bgk, rate: 1e4}
nx: 200
nv: [24, 16, 16]
t_end: 0.2
representation: full
