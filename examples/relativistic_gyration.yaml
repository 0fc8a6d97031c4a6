# A thin ring at |u| = √3 c, where γ = 2, with a bunch on one side. It gyrates at B/γ = 0.5.
case:
  name: plasma
  velocity_dims: 2
  field: none
  relativistic: true
  light_speed: 2
  magnetic_field: [0, 0, 1]
  species:
    electrons:
      f0: exp(-(sqrt(vx^2 + vy^2) - sqrt(12))^2 / 0.02 + vx)
      v_max: 4.2
nx: 8
nv: 192
t_end: 4pi
