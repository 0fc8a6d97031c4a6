# Plasma oscillations and sound in 3D3V, on 64⁶ cells for each species.
case:
  name: plasma
  dims: 3
  k: 0.5
  species:
    electrons: {alpha: 0.01}
    ions: {charge: 1, mass: 25, temperature: 0.1, alpha: 0.01}
t_end: 20
verify: true
