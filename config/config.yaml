# Your studies. Each name is a target: snakemake --cores 2 example
# README.md, beside this file, explains every key. The built-in studies are in paper.yaml.

studies:
  example:
    description: Strong Landau damping in 1D1V, on three meshes and at two tolerances.
    base:
      case: {name: landau, dims: 1, alpha: 0.5}
      t_end: 2
      dt: 0.05
    sweep:
      n: [24, 32, 48]
      tolerance: [1e-3, 1e-6]
    reference: {n: 128, tolerance: 1e-8}
    refine: n
