# Two current sheets of a pair plasma in 2D3V start in pressure balance, and then tear.
case:
  name: plasma
  length: [44.42882938158366, 70.71067811865476]  # 4π and 20 half-widths
  velocity_dims: 3
  field: maxwell
  light_speed: 5
  magnetic_field: harris_sheet.py:magnetic_field
  species:
    electrons: {f0: harris_sheet.py:electrons}
    positrons: {f0: harris_sheet.py:positrons, charge: 1}
nx: [16, 64]
nv: 24
t_end: 80
snapshots: {every: 2.5}
