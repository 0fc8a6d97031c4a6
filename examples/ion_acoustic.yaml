# An ion-acoustic wave, with kinetic electrons and light ions: ω = 0.1105 − 0.0108i.
case:
  name: plasma
  k: 0.5
  species:
    electrons: {alpha: 0.001, nv: 512}
    ions: {charge: 1, mass: 25, temperature: 0.1, alpha: 0.001}
nx: 24
t_end: 160
