# The Dory-Guest-Harris instability of a ring in velocity space, which grows at 0.0246.
case:
  name: plasma
  k: 0.111369
  velocity_dims: 2
  magnetic_field: [0, 0, 0.05]
  species:
    electrons: {f0: "dory_guest_harris.py:ring", v_max: 4}
nx: 16
nv: 48
dt: 0.4
t_end: 240
