# Landau damping with collisions: ω = 1.3650 − 0.1366i, against 1.4157 − 0.1534i without them.
case:
  name: plasma
  k: 0.5
  velocity_dims: 3
  species:
    electrons: {alpha: 0.001, collisions: {model: dougherty, rate: 0.1}}
nx: 16
nv: 32
t_end: 19
