# The Weibel instability on 64⁶ cells. Waves of density along all three axes interact with it.
case:
  name: plasma
  dims: 3
  k: 1.25
  field: maxwell
  light_speed: 1
  magnetic_alpha: 1e-5
  species:
    electrons: {temperature: [2e-4, 2.4e-3, 2.4e-3], v_max: [0.12, 0.31, 0.31], alpha: 1e-6}
t_end: 185
verify: true
