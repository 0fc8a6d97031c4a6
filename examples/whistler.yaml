# The whistler instability along a guide field B: ω = (0.538 + 0.918i) B.
case:
  name: plasma
  k: 0.011303
  velocity_dims: 3
  field: maxwell
  light_speed: 70.78
  magnetic_field: [0.009859, 0, 0]
  magnetic_alpha: 1e-6
  species:
    electrons: {temperature: [1, 4, 4], v_max: [6.5, 12, 12]}
nx: 16
nv: [40, 32, 32]
dt: 0.4
t_end: 480
