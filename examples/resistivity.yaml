# A uniform field drives a current against the friction on the ions. It settles at J = σE, with
# σ = 2 n q²/(m ν), which is 1 here.
case:
  name: plasma
  field: none
  external_field: [0.01]
  species:
    electrons: {collisions: {model: dougherty, with: {ions: 2}}}
    ions: {charge: 1, mass: 1836}
nx: 8
t_end: 12
