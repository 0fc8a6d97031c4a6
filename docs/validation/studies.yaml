# The runs that docs/validation.md holds against the reference tables and linear theory.

studies:
  tables:
    description: The cases of tests/reference.
    figures: []
    parts:
      weak_1d:
        base: {case: landau, nx: 32, nv: 128, dt: 0.1, t_end: 35, tolerance: 1e-5}
      strong_1d:
        base: {case: {name: landau, alpha: 0.5}, nx: 64, nv: 512, dt: 0.1, t_end: 35, tolerance: 5e-5}
      two_stream_1d:
        base: {case: two_stream, n: 64, dt: 0.1, t_end: 35}
      strong_2d:
        base:
          case: {name: landau, dims: 2, alpha: 0.5}
          n: 128
          dt: 0.1
          t_end: 15
          tolerance: 5e-5
          tolerance_scale: total
      faint_3d:
        base: {case: {name: landau, dims: 3, alpha: 1e-6}, n: 32, t_end: 15}

  theory:
    description: Small waves in 1D1V.
    base: {nx: 32, nv: 128, dt: 0.1, t_end: 25}
    figures: []
    runs:
      - {case: {name: landau, k: 0.4}}
      - {case: {name: landau, k: 0.5}}
      - {case: two_stream, t_end: 21}
      - {case: {name: bump_on_tail, alpha: 1e-4}, t_end: 27}
