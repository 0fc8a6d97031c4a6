# Waves along x and y in a magnetic field that is oblique to both.
case:
  name: plasma
  dims: 2
  velocity_dims: 3
  k: 0.5
  magnetic_field: [0.2, 0, 0.5]
  species:
    electrons: {alpha: 0.01}
nx: 32
nv: 48
t_end: 15
verify: true
