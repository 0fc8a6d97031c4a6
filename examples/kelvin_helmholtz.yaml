# A sheared E × B flow of electrons rolls up into vortices. Guiding centres would grow at 0.039.
case:
  name: plasma
  length: [4pi/0.15, 2pi/0.15]
  magnetic_field: [0, 0, 2]
  species:
    electrons: {f0: kelvin_helmholtz.py:f0, v_max: 7}
n: 32
t_end: 160
snapshots: {every: 4}
