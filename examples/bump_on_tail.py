"""The bump-on-tail instability: a wave grows, traps the beam and flattens it to a plateau."""

import matplotlib.pyplot as plt

import slar

case = slar.BumpOnTail(alpha=0.002)
run = slar.solve(case, nx=48, nv=128, t_end=36, snapshots=[0])

fit = slar.fit_run(run)
print(f"growth rate {fit['rate']:.4f}, theory {fit['theory_rate']:.4f}")

before, after = (run.snapshot(time).marginal("vx") / case.lengths[0] for time in (0, 36))

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
before.plot(ax=left, label="t = 0")
after.plot(ax=left, label="t = 36")
left.set(title="", ylabel="⟨f⟩")
left.legend()
run.snapshot(36).slice().plot(ax=right, x="x", ylim=(0, 8), vmin=0, vmax=0.1)
figure.savefig("bump_on_tail.png")
