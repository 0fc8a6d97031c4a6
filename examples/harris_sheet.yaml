# Two current sheets of a pair plasma in 2D3V start in pressure balance, and then tear. Their
# currents are opposite, so that the box can be periodic in y.
case:
  name: plasma
  velocity_dims: 3
  field: maxwell
  parameters:
    c: 5
    B0: 2 / c  # its pressure c² B0² / 2 is that of both species in a sheet's middle
    w: sqrt(2) / B0  # the half-width, a gyroradius
    u: 2 / (B0 * w)
    kx: 1 / (2 * w)
    ky: pi / (10 * w)
    seed: 0.01
  light_speed: c
  length: [2 * pi / kx, 2 * pi / ky]
  magnetic_field: [B0 * (tanh(y / w - 5) - tanh(y / w - 15) - 1), 0, 0]
  vector_potential: [0, 0, seed * B0 / kx * cos(kx * x) * sin(ky * y)]
  species:
    electrons:
      populations:
        - {density: sech(y / w - 5)^2, drift: [0, 0, u]}
        - {density: sech(y / w - 15)^2, drift: [0, 0, -u]}
    positrons:
      charge: 1
      populations:
        - {density: sech(y / w - 5)^2, drift: [0, 0, -u]}
        - {density: sech(y / w - 15)^2, drift: [0, 0, u]}
nx: [16, 64]
nv: 24
v_max: 2pi
t_end: 80
snapshots: {every: 2.5}
