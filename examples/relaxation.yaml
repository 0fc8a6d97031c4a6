# Collisions even out two temperatures: at the rate ν for bgk, and 2ν for dougherty.
case:
  name: plasma
  velocity_dims: 2
  field: none
  species:
    electrons: {temperature: [1.5, 0.5], collisions: {model: bgk, rate: 0.5}}
nx: 8
t_end: 4
snapshots: [1, 2, 3]
