# The runs that docs/validation.md holds against the reference tables and linear theory.

threads: 1
studies:
  tables:
    description: The cases of tests/reference.
    figures: false
    parts:
      strong_2d:
        base:
          case: {name: landau, dims: 2, alpha: 0.5}
          n: 128
          t_end: 15
      faint_3d:
        base: {case: {name: landau, dims: 3, alpha: 1e-6}, n: 32, t_end: 15}

  refinement:
    description: The 1D1V cases of tests/reference, with all other settings at their defaults.
    base: {t_end: 30}
    figures: [cost]
    runs:
      - {n: 128}
      - {n: 256}
      - {n: 512}
      - {n: 1024}
      - {n: 256, dt: 0.1}
      - {n: 256, dt: 0.02}
      - {n: 256, dt: 0.005}
      - {nx: 128, nv: 1024, tolerance: 1e-2}
      - {nx: 128, nv: 1024, tolerance: 1e-3}
      - {nx: 128, nv: 1024, tolerance: 1e-4}
      - {nx: 128, nv: 1024, tolerance: 1e-5}
    parts:
      weak: {base: {case: landau}}
      strong: {base: {case: {name: landau, alpha: 0.5}}}
      two_stream: {base: {case: two_stream}}

  headline:
    description: The 3D3V runs that the README names.
    base: {case: {name: landau, dims: 3}, verify: true}
    figures: [histories]
    runs:
      - {n: 64, t_end: 20}
      - {n: 256, t_end: 20}
      - {n: 256, t_end: 15, case.alpha: 1/3, tolerance: 2e-3}
      - {n: 256, t_end: 35, case.alpha: 1/3, dt: 0.1, tolerance_scale: total}

  theory:
    description: Small waves in 1D1V.
    base: {nx: 32, nv: 128, t_end: 25}
    figures: false
    runs:
      - {case: {name: landau, k: 0.4}}
      - {case: {name: landau, k: 0.5}}
      - {case: two_stream, t_end: 21}
      - {case: {name: bump_on_tail, alpha: 1e-4}, t_end: 27}
