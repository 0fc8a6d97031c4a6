# Landau damping in 3D3V on 64⁶ cells, at T = mc²/25. Relativity takes the damping rate from
# 0.153 to 0.088.
case:
  name: plasma
  dims: 3
  k: 0.5
  relativistic: true
  light_speed: 5
  species:
    electrons: {alpha: 0.01}
n: 64
t_end: 15
verify: true
