# A stronger wave across a magnetic field, whose harmonics interact.
case:
  name: plasma
  k: 0.5
  velocity_dims: 2
  magnetic_field: [0, 0, 0.5]
  species:
    electrons: {alpha: 0.1, v_max: 7}
t_end: 25
accuracy: 0.005
