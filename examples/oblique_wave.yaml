# Landau damping of a wave that runs obliquely through a rectangular box.
#   slar run examples/oblique_wave.yaml -o oblique_wave.zarr
case:
  name: custom
  length: [2pi/0.3, 2pi/0.4]
  f0: oblique_wave.py:f0
nx: [24, 20]
nv: 48
t_end: 10
tree: auto
