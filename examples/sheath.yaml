# A uniform plasma meets two grounded walls. The fast electrons leave, and sheaths hold back the rest.
case:
  name: plasma
  length: 40
  walls: {x: [{particles: absorb, potential: 0}, {particles: absorb, potential: 0}]}
  species:
    electrons: {v_max: 6}
    ions: {charge: 1, mass: 100, v_max: 0.8}
t_end: 60
accuracy: 0.01
