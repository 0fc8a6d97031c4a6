# The Weibel instability: a plasma that is hotter across k grows a magnetic field, at 0.0278.
case:
  name: plasma
  k: 1.25
  velocity_dims: 2
  field: maxwell
  light_speed: 1
  magnetic_alpha: 1e-6
  species:
    electrons: {temperature: [2e-4, 2.4e-3], v_max: [0.1, 0.31]}
nx: 16
nv: [48, 32]
t_end: 185
