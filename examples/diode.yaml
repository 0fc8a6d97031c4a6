# A thermionic diode fills with electrons, whose space charge turns two thirds of them back. Langmuir's
# steady state has a flux of 0.137022, and a least potential of -1.068674.
case:
  name: plasma
  length: 20
  walls: {x: [{particles: inflow, potential: 0}, {particles: absorb, potential: 10}]}
  species:
    electrons: {density: 0, v_max: 8, inflow: {density: 1, temperature: 1}}
t_end: 60
accuracy: 0.01
