# A wave across a magnetic field is not damped. It rings at 0.554, 1.089, 1.590 and so on.
case:
  name: plasma
  k: 1
  velocity_dims: 2
  magnetic_field: [0, 0, 0.5]
  species:
    electrons: {alpha: 0.001}
nx: 24
t_end: 63
