# The built-in studies. Half repeat an experiment of Zheng, Sands, Hayes, Christlieb and Qiu,
# "A Semi-Lagrangian Adaptive Rank (SLAR) Method for High-Dimensional Vlasov Dynamics".
# They are written for scale=quick; `when` holds what changes at scale=paper or method=paper.

studies:
  convergence:
    description: >
      2D2V strong Landau damping to T=0.5, refined in space and in time. Reversing the velocities
      and running back cancels the leading error of P², so the true error is shown beside it.
      The parts `integrators` and `tolerance` follow the same wave for longer, in 1D1V.
    base:
      case: {name: landau, dims: 2, alpha: 0.5}
      t_end: 0.5
    reference:
      - reversal
      - {method: fast, reconstruction: lagrange7, n: 192, dt: 0.00625, tolerance: 1e-7}
    figures: [convergence, cost]
    when:
      - scale: paper
        reference:
          - reversal
          - {method: fast, reconstruction: lagrange7, n: 320, dt: 0.003125, tolerance: 3e-9}
    parts:
      # The published tolerances for the published method. Those of the fast one have to fall
      # faster, to stay under an error of fifth order.
      space:
        title: in space
        base: {cfl: 1}
        runs:
          - &paper32 {method: paper, n: 32, tolerance: 1e-4}
          - &paper64 {method: paper, n: 64, tolerance: 1e-5}
          - &paper128 {method: paper, n: 128, tolerance: 1e-6}
          - &fast32 {method: fast, n: 32, tolerance: 1e-4}
          - &fast64 {method: fast, n: 64, tolerance: 1e-5}
          - &fast128 {method: fast, n: 128, tolerance: 1e-6}
        when:
          - scale: paper
            runs:
              - *paper32
              - *paper64
              - *paper128
              - {method: paper, n: 256, tolerance: 1e-7}
              - *fast32
              - *fast64
              - *fast128
              - {method: fast, n: 256, tolerance: 5e-8}
      # At the published tolerances, truncation adds to the reversal error of P² on fine meshes.
      # A tenth of them shows its order alone; nested cross gets there much sooner than HTACA.
      space_tight:
        title: in space, P², tighter tolerances
        base: {cfl: 1}
        runs:
          - &tight32 {method: paper, cross: nested, n: 32, tolerance: 1e-5}
          - &tight64 {method: paper, cross: nested, n: 64, tolerance: 1e-6}
          - &tight128 {method: paper, cross: nested, n: 128, tolerance: 1e-7}
        when:
          - scale: paper
            runs:
              - *tight32
              - *tight64
              - *tight128
              - {method: paper, cross: nested, n: 256, tolerance: 1e-8}
      # One, two and four steps to T. The error in time shows only above the tolerance, and HTACA
      # can meet a tolerance only above the noise of the P² reconstruction: hence the fine mesh.
      time:
        title: in time
        base: {n: 1024, tolerance: 6e-6, integrator: exponential}
        sweep:
          method: [paper, fast]
          cfl: [144, 288, 576]
        reference: [reversal, {method: fast, integrator: multistep, dt: 0.025, tolerance: 1e-6}]
      # The same steps and shorter ones, with the published mesh and tolerance, which soon rules.
      time_as_published:
        title: in time, as published
        base: {n: 256, tolerance: 1e-4}
        sweep:
          method: [paper]
          cfl: [18, 36, 72, 144]
        when:
          - {scale: quick, skip: true}
      integrators:
        title: in time, 1D1V
        base: {case.dims: 1, t_end: 2, n: 384, v_max: 8, reconstruction: lagrange7, tolerance: 1e-9}
        sweep:
          method: [fast]
          integrator: [exponential, multistep]
          dt: [0.4, 0.2, 0.1, 0.05]
        reference: [reversal, {integrator: multistep, dt: 0.01}]
      # With `dt: auto`, the tolerance sets the steps too.
      tolerance:
        title: adaptive steps, 1D1V
        base: {case.dims: 1, t_end: 5, nx: 128, nv: 512, v_max: 8, reconstruction: lagrange7}
        sweep:
          method: [fast]
          tolerance: [1e-2, 1e-3, 1e-4, 1e-5]
        reference: [reversal, {tolerance: 1e-7}]

  trees:
    description: >
      2D2V strong Landau damping. Pairing each coordinate with its velocity keeps the inner ranks
      far lower than separating space from velocity.
    base:
      case: {name: landau, dims: 2, alpha: 0.5}
      n: 48
      t_end: 4
      tolerance: 1e-3
      tolerance_scale: total
      integrator: exponential
      cfl: 5
    sweep:
      tree: [separated, paired]
    figures: [ranks]
    when:
      - {scale: quick, base: {dt: 0.2}}
      - {scale: paper, base: {n: 256, t_end: 35}}

  sampling:
    description: 2D2V strong Landau damping at t=35.
    base:
      case: {name: landau, dims: 2, alpha: 0.5}
      n: 64
      t_end: 35
      tolerance: 5e-4
      tolerance_scale: total
      integrator: exponential
      cfl: 5
    figures: [sampling]
    when:
      - {scale: paper, base: {n: 256}}

  scaling:
    description: 3D3V weak Landau damping with all ranks held fixed.
    timing: true
    base:
      case: {name: landau, dims: 3, alpha: 0.01}
      t_end: 0.3
      dt: 0.05
      tolerance: 1e-5
    figures: [scaling]
    parts:
      mesh:
        title: at fixed ranks
        base:
          min_rank: &ranks1 {leaf: 3, inner: 2}
          max_rank: *ranks1
        sweep: {n: [64, 256, 1024]}
        when:
          - {scale: paper, sweep: {n: [64, 128, 256, 512, 1024]}}
      rank:
        title: at a fixed mesh
        base: {n: 64}
        runs:
          - &factor1 {min_rank: *ranks1, max_rank: *ranks1}
          - &factor2 {min_rank: &ranks2 {leaf: 6, inner: 4}, max_rank: *ranks2}
          - &factor4 {min_rank: &ranks4 {leaf: 12, inner: 8}, max_rank: *ranks4}
          - &factor8 {min_rank: &ranks8 {leaf: 24, inner: 16}, max_rank: *ranks8}
        when:
          - scale: paper
            runs:
              - *factor1
              - *factor2
              - *factor4
              - *factor8
              - {min_rank: &ranks16 {leaf: 48, inner: 32}, max_rank: *ranks16}

  landau:
    description: 3D3V Landau damping.
    base:
      case: {name: landau, dims: 3}
      t_end: 35
      tolerance_scale: total
    sweep: {n: [32, 48, 64]}
    slice: {y: 2pi, z: 2pi}
    figures: [panels]
    when:
      - {scale: quick, method: fast, base: {dt: 0.2}}
      - {scale: paper, sweep: {n: [64, 128, 256]}}
      # The paper's CFL 5 would take 2,700 steps at n=256, and accuracy doesn't need them.
      - {scale: paper, method: fast, base: {dt: 0.1}}
    parts:
      weak:
        base: {case.alpha: 0.01, tolerance: 1e-5}
      strong:
        base: {case.alpha: 1/3, tolerance: 5e-4}

  two_stream:
    description: The 3D3V two-stream instability.
    base:
      case: {name: two_stream, dims: 3}
      t_end: 35
      tolerance: 5e-4
    sweep: {n: [32, 48, 64]}
    figures: [panels]
    when:
      # On the default scale this tolerance is far stricter, and saturation far dearer.
      - {method: fast, base: {tolerance_scale: perturbation}}
      - {scale: quick, method: fast, base: {dt: 0.2}}
      - {scale: paper, sweep: {n: [64, 128, 256]}}
      - {scale: paper, method: fast, base: {dt: 0.1}}
      # Measured against all of f, the perturbation is under the tolerance and would be cut off.
      - {method: paper, base: {min_rank: {leaf: 3}}}

  rank_caps:
    description: 2D2V strong Landau damping under rank caps. This study is not in the paper.
    base:
      case: {name: landau, dims: 2, alpha: 0.5}
      n: 96
      t_end: 5
      dt: 0.125
    sweep:
      tolerance: [1e-2, 1e-3, 1e-4]
      max_rank: [8, 16, 24, 32, none]
    reference: {tolerance: 1e-5, max_rank: none}
    refine: []
    figures: [rank_caps, cost]
    when:
      - scale: paper
        base: {n: 128, t_end: 15, dt: 0.1}
        sweep:
          tolerance: [1e-2, 1e-3, 1e-4]
          max_rank: [8, 16, 32, 48, 64, none]

  dispersion:
    description: Small waves in 1D1V against linear theory. This study is not in the paper.
    base:
      case: {name: landau, alpha: 1e-4}
      nx: 32
      nv: 128
      t_end: 25
      dt: 0.1
      tolerance: 1e-5
    figures: [dispersion]
    parts:
      landau:
        sweep: {case.k: [0.3, 0.4, 0.5, 0.6, 0.7]}
      two_stream:
        base: {case.name: two_stream, case.alpha: 1e-6}
        sweep: {case.k: [0.1, 0.15, 0.2, 0.25, 0.3]}

  mass_ratio:
    description: Two waves against the mass of the ions. This study is not in the paper.
    base: {nx: 24}
    figures: [dispersion]
    parts:
      buneman:
        base:
          case:
            name: plasma
            k: 2pi
            species:
              electrons: {temperature: 4e-4, drift: [0.159], alpha: 1e-5}
              ions: {charge: 1, temperature: 2.5e-5}
          nv: 128
        runs:
          - {case.species.ions.mass: 25, t_end: 40}
          - {case.species.ions.mass: 100, t_end: 60}
          - {case.species.ions.mass: 400, t_end: 90}
          - {case.species.ions.mass: 1836, t_end: 150}
      sound:
        base:
          case:
            name: plasma
            k: 0.5
            species:
              electrons: {nv: 512}
              ions: {charge: 1, temperature: 0.1, alpha: 1e-3}
        runs:
          - {case.species.ions.mass: 4, t_end: 65}
          - {case.species.ions.mass: 10, t_end: 100}
          - {case.species.ions.mass: 25, t_end: 160}

  collision_rate:
    description: Landau damping in 1D3V against the collision rate. This study is not in the paper.
    base:
      case: {name: plasma, k: 0.5, velocity_dims: 3, species: {electrons: {alpha: 1e-3}}}
      nx: 24
      nv: 48
      t_end: 16
    sweep:
      case.species.electrons.collisions.model: [dougherty, bgk]
      case.species.electrons.collisions.rate: [0.01, 0.1, 1, 10, 100]
    figures: [dispersion]

  crossover:
    description: >
      Low rank against a full grid in 2D2V, as both are refined. The waves of `separable` lie along
      the axes and stay small. In `coupled` they are strong, and gyration mixes the axes. This study
      is not in the paper.
    base: {t_end: 6}
    runs:
      - {nx: 8, nv: 16, tolerance: 1e-2}
      - {nx: 12, nv: 24, tolerance: 2e-3}
      - {nx: 16, nv: 32, tolerance: 5e-4}
      - {nx: 24, nv: 48, tolerance: 1e-4}
    sweep:
      representation: [low_rank, full]
    refine: nx
    figures: [cost]
    parts:
      separable:
        base: {case: {name: landau, dims: 2, alpha: 1e-3}}
        runs:
          - {nx: 8, nv: 24, tolerance: 1e-2}
          - {nx: 16, nv: 48, tolerance: 5e-4}
          - {nx: 32, nv: 96, tolerance: 2e-5}
        reference: {representation: low_rank, nx: 96, nv: 256, tolerance: 1e-7}
      coupled:
        base:
          case:
            name: plasma
            dims: 2
            magnetic_field: [0, 0, 0.5]
            species: {electrons: {alpha: 0.2}}
        reference: {representation: full, nx: 32, nv: 64, tolerance: 2e-5, reconstruction: lagrange7}

  probe:
    description: >
      A Langmuir probe's current against its voltage. Maxwellian electrons and supersonic ions flow
      in from the plasma at x = 0, and a biased wall absorbs them. This study is not in the paper.
    base:
      case:
        name: plasma
        length: 4
        walls: {x: [{particles: inflow, potential: 0}, {particles: absorb, potential: 0}]}
        species:
          electrons: {nv: 192, v_max: 6}
          ions: {charge: 1, mass: 400, temperature: 0.1, drift: [0.1], v_min: -0.2, v_max: 0.3}
      nx: 32
      nv: 96
      t_end: 100
      representation: full
    sweep:
      case.walls.x.1.potential: [-5, -4, -3, -2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1]
    figures: [walls]
    when:
      - {method: paper, skip: true} # it is for a periodic box
