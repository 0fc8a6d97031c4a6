# An ion-acoustic wave in hydrogen. With Boltzmann electrons, steps follow the ions' time scale.
case:
  name: plasma
  k: 0.5
  species:
    protons: {charge: 1, mass: 1836, temperature: 0.1, alpha: 0.001}
    electrons: {model: boltzmann}
nx: 24
t_end: 1800
