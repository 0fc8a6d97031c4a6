"""What is amiss with a case by its parameters alone, and so can be said before a run."""

from slar.problem.cases import Case


def negative_f0(case: Case) -> str | None:
    """A warning, if the waves along the axes add up to more than the mean density."""
    for name, each in case.plasma.kinetic.items():
        if (depth := case.dims * abs(each.alpha)) > 1 + 1e-9:
            return (
                f"negative: from t = 0, f0 is negative in places, because 1 + alpha Σ cos(k xᵢ) "
                f"falls to {1 - depth:.3g} in {case.dims} dimensions; "
                f"lower {case.setting_of('alpha', name)} to 1/{case.dims} or less"
            )
    return None
