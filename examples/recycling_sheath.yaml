# Every ion that the wall takes comes back, with an electron, near the plane of symmetry at x = 0.
case:
  name: plasma
  length: 20
  walls: {x: [{particles: reflect}, {particles: absorb, potential: 0}]}
  species:
    electrons:
      v_max: 6
      collisions: {model: bgk, rate: 0.05}
      source: {rate: "max(1 - x / 10, 0)", replaces: ions}
    ions:
      charge: 1
      mass: 25
      v_max: 1.4
      source: {rate: "max(1 - x / 10, 0)", replaces: ions}
t_end: 100
accuracy: 0.01
