# A planar electron hole in 2D2V bends, and breaks up. The kink grows at a rate of 0.063.
case:
  name: custom
  parameters: {depth: 0.49, displacement: 0.1, k: 0.0875}
  length: [48, 2 * pi / k]
  f0: electron_hole.py:f0
nx: [64, 16]
nv: [96, 24]
v_max: 5.5
t_end: 120
snapshots: {every: 5}
