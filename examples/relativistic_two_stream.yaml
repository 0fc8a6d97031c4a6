# Two beams at u = ±c, to trapping. The field grows at 0.199201.
case:
  name: plasma
  k: 0.1
  relativistic: true
  light_speed: 5
  species:
    electrons:
      alpha: 0.001
      v_max: 32
      populations: [{density: 0.5, drift: [5]}, {density: 0.5, drift: [-5]}]
t_end: 60
accuracy: 0.005
