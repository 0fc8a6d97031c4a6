"""Landau damping in 3D3V: the measured rate beside linear theory, and a slice of f."""

import matplotlib.pyplot as plt

import slar

run = slar.solve(slar.Landau(dims=3), nx=24, nv=64, t_end=12)

fit = slar.fit_run(run)
print(f"rate {fit['rate']:.4f}, theory {fit['theory_rate']:.4f}")
print(f"frequency {fit['frequency']:.4f}, theory {fit['theory_frequency']:.4f}")

f = run.snapshot().slice(y=0, vy=0, z=0, vz=0)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
run.history.electric_energy.plot(ax=left, yscale="log")
(f - f.mean("x")).rename("f − ⟨f⟩").plot(ax=right, x="x")
right.set_title("y = z = vy = vz = 0")
figure.savefig("landau_damping.png")
