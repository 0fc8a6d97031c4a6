# A sheared E × B flow of electrons rolls up into vortices: the test of guiding-centre codes, with
# electrons that gyrate. Guiding centres would grow at 0.039.
case:
  name: plasma
  parameters: {a: 0.3, seed: 0.015, k: 0.15, B: 2}
  length: [4 * pi / k, 2 * pi / k]
  magnetic_field: [0, 0, B]
  species:
    electrons:
      density: 1 + a * (sin(k * y) + seed * cos(k * x / 2))
      drift:  # E × B, and along x the diamagnetic drift too
        - a * cos(k * y) / B * (1 / k + k / (1 + a * (sin(k * y) + seed * cos(k * x / 2))))
        - 2 * a * seed * sin(k * x / 2) / (k * B)
      v_max: 7
n: 32
t_end: 160
snapshots: {every: 4}
