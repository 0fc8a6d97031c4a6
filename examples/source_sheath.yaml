# A source balances what two walls take, until the plasma and its sheaths are steady.
case:
  name: plasma
  length: 32
  walls: {x: [{particles: absorb, potential: 0}, {particles: absorb, potential: 0}]}
  species:
    electrons:
      v_max: 8
      collisions: {model: bgk, rate: 0.1}
      source: {rate: 0.016 * sin(pi * x / 32)**2, temperature: 2}
    ions:
      charge: 1
      mass: 25
      v_max: 1.4
      collisions: {model: bgk, rate: 0.02}
      source: {rate: 0.016 * sin(pi * x / 32)**2, temperature: 0.5}
t_end: 250
accuracy: 0.01
