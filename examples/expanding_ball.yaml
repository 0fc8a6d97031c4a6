# A ball of plasma expands into vacuum, on 64⁶ cells for each species. While it is quasi-neutral it
# stays Gaussian (Dorozhkina and Semenov 1998), of width √(radius² + t² (1 + Ti) / M).
case:
  name: plasma
  dims: 3
  length: 280
  parameters: {radius: 20, M: 25, Ti: 0.1}
  species:
    electrons:
      density: &ball exp(-((x - 140)^2 + (y - 140)^2 + (z - 140)^2) / (2 * radius^2))
    # The ions end far faster than their thermal speed, from which the default box follows.
    ions: {charge: 1, mass: M, temperature: Ti, density: *ball, v_max: 1.25}
n: 64
t_end: 95
snapshots: {every: 9.5}
tolerance: 0.007
truncation_norm: smooth  # the electrons wind up into filaments that the field hardly feels
verify: true
