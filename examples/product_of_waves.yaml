# Nonlinear Landau damping of oblique waves on 128⁶ cells. The field's energy falls by eleven decades.
case:
  name: custom
  length: [12.566370614359172, 12.566370614359172, 12.566370614359172]
  f0: product_of_waves.py:f0
n: 128
v_max: 6
t_end: 20
dt: 0.35
reconstruction: lagrange7
tolerance: 4e-6  # for the last five decades; 1e-3 serves until t = 12
verify: true
