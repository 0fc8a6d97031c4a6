# Two beams at uy = ±c break up into filaments of current. The field grows at 0.352650.
case:
  name: plasma
  velocity_dims: 2
  k: 0.2
  field: maxwell
  relativistic: true
  light_speed: 4
  magnetic_alpha: 0.001
  species:
    electrons:
      f0: exp(-vx**2 / 2) * (exp(-(vy - 4)**2 / 2) + exp(-(vy + 4)**2 / 2)) / (4 * pi)
      v_max: 13
t_end: 32
accuracy: 0.005
