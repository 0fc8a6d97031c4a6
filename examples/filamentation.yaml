# Two beams across k break up into filaments of current, until their magnetic field traps them.
case:
  name: plasma
  k: 0.04
  velocity_dims: 2
  field: maxwell
  light_speed: 10
  magnetic_alpha: 0.001
  species:
    electrons:
      v_max: 11
      populations:
        - {density: 0.5, drift: [0, 3]}
        - {density: 0.5, drift: [0, -3]}
t_end: 60
accuracy: 0.005
