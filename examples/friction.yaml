# Drifting electrons are stopped and heated by cold ions, and then share their heat with them.
case:
  name: plasma
  field: none
  species:
    electrons: {drift: [1.5], collisions: {model: dougherty, rate: 0, with: {ions: 0.5}}}
    ions: {charge: 1, mass: 25, temperature: 0.2}
t_end: 80
accuracy: 0.005
