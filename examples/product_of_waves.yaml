# Nonlinear Landau damping of eight oblique waves on 128⁶ cells. The field's energy falls by eleven decades.
case:
  name: plasma
  dims: 3
  length: 4pi
  species:
    electrons:
      density: 1 + cos(x / 2) * cos(y / 2) * cos(z / 2) / 2
n: 128
v_max: 6
t_end: 20
dt: 0.35
reconstruction: lagrange7
tolerance: 4e-6  # for the last five decades; 1e-3 serves until t = 12
verify: true
