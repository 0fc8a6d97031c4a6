# A ball of plasma expands into vacuum, on 64⁶ cells for each species. Its width grows by √2.
case:
  name: plasma
  dims: 3
  length: 280
  species:
    electrons: {f0: "expanding_ball.py:electrons"}
    ions: {charge: 1, mass: 25, f0: "expanding_ball.py:ions"}
n: 64
t_end: 95
snapshots: {every: 9.5}
tolerance: 0.01
truncation_norm: smooth  # the electrons wind up into filaments that the field hardly feels
verify: true
