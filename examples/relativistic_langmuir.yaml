# A Langmuir wave at T = mc²/4. It is faster than light, so no particle damps it: ω = 1.007292.
case:
  name: plasma
  k: 0.4
  relativistic: true
  light_speed: 2
  species:
    electrons: {alpha: 0.01, v_max: 16}
t_end: 40
accuracy: 0.005
