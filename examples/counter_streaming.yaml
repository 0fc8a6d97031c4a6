# Two-stream, filamentation and oblique modes of two beams compete in 2D2V, from a noise of 1e-8.
# The fastest grows at 0.326. Speeds are in units of that of light.
case:
  name: plasma
  length: [2.71984, 3.07201]
  field: maxwell
  light_speed: 1
  magnetic_field: counter_streaming.py:magnetic_field
  species:
    electrons: {f0: counter_streaming.py:f0, v_max: 0.3}
nx: 48
nv: 64
t_end: 50
snapshots: {every: 2.5}
