# A drifting bi-Maxwellian gyrates 100 times. The orbits are exact, so steps may be long.
case:
  name: plasma
  velocity_dims: 2
  field: none
  magnetic_field: [0, 0, 1]
  species:
    electrons: {drift: [1], temperature: [1.5, 0.5]}
nx: 8
nv: 96
dt: 2
t_end: 200pi
