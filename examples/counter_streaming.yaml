# Two-stream, filamentation and oblique modes of two beams compete in 2D2V, from noise in the density
# and in B, after Skoutnev et al. (2019). The fastest grows at 0.326. Speeds are in units of c.
case:
  name: plasma
  length: [2.71984, 3.07201]
  field: maxwell
  light_speed: 1
  parameters: {u: 0.1, T: 1e-4}
  noise: {amplitude: 1e-7, modes: 16}
  species:
    electrons:
      populations:
        - {density: 0.5, drift: [0, u], temperature: T}
        - {density: 0.5, drift: [0, -u], temperature: T}
      noise: {amplitude: 4e-6, modes: 16}
      v_max: 0.3
nx: 48
nv: 64
t_end: 50
snapshots: {every: 2.5}
modes: [[0, 3], [1, 3], [4, 0]]
