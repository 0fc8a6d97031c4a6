# Cold electrons that drift through cold ions: ω = 0.1425 + 0.1976i.
case:
  name: plasma
  k: 2pi
  species:
    electrons: {temperature: 4e-4, drift: [0.159], alpha: 1e-5}
    ions: {charge: 1, mass: 25, temperature: 2.5e-5}
nx: 16
t_end: 35
