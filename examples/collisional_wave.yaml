# A strong wave, whose filaments collisions turn into heat.
case:
  name: plasma
  k: 0.5
  velocity_dims: 2
  species:
    electrons: {alpha: 0.3, v_max: 7, collisions: {model: dougherty, rate: 0.05}}
t_end: 20
accuracy: 0.005
