# A light wave in a plasma: ω² = 1 + c²k², plus a thermal correction of about k²/ω².
case:
  name: plasma
  k: 0.1
  velocity_dims: 2
  field: maxwell
  light_speed: 10
  magnetic_alpha: 0.001
  species:
    electrons: {}
nx: 16
nv: 32
t_end: 20
