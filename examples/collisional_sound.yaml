# An ion-acoustic wave, with collisions within and between electrons and ions.
case:
  name: plasma
  k: 0.5
  species:
    electrons: {alpha: 0.04, v_max: 7, collisions: {model: dougherty, rate: 0.05, with: {ions: 0.05}}}
    ions:
      charge: 1
      mass: 25
      temperature: 0.1
      alpha: 0.05
      v_max: 0.9
      collisions: {model: dougherty, rate: 0.01, with: {electrons: 0.002}}
t_end: 100
accuracy: 0.005
