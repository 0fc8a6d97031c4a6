# The same with three velocities, and with a rate that falls as the species get hotter.
case:
  name: plasma
  velocity_dims: 3
  field: none
  species:
    electrons:
      drift: [1]
      temperature: 2
      collisions: {model: dougherty, rate: 0, with: {ions: 1.6}, scaling: coulomb}
    ions: {charge: 1, mass: 16, density: 0.5, temperature: 0.5}
t_end: 100
accuracy: 0.005
