# Warm electrons that drift through ions, until the wave traps them.
case:
  name: plasma
  k: 0.25
  species:
    electrons: {drift: [4], alpha: 0.001, v_max: 12}
    ions: {charge: 1, mass: 25, v_max: 2}
t_end: 50
accuracy: 0.005
