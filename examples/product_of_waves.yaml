# Nonlinear Landau damping of oblique waves on 128⁶ cells. The field's energy falls by eleven decades.
case:
  name: custom
  length: [12.566370614359172, 12.566370614359172, 12.566370614359172]
  f0: product_of_waves.py:f0
n: 128
v_max: 6
t_end: 20
accuracy: 0.05
