"""The columns of a study's summary, beside the settings that it varies and its own quantities."""

# Every summary has all of these, so that tables of different studies line up.
COLUMNS = [
    *("status", "store", "error", "reversal_error", "energy_error"),
    *("error_of_perturbation", "reversal_error_of_perturbation"),
    *("estimated_error", "trusted_until"),
    *("time_reached", "steps", "wall_seconds", "solver_seconds", "seconds_per_step"),
    *("entries_sampled", "peak_memory_mb", "threads"),
    *("leaf_rank", "inner_rank", "compression_ratio", "sampling_error"),
    *("mass_drift", "momentum_drift", "energy_drift"),
    *("mass_drift_uncorrected", "momentum_drift_uncorrected", "energy_drift_uncorrected"),
    *("rate", "theory_rate", "frequency", "theory_frequency", "fit_start", "fit_end"),
    "fit_residual",
    *("reference", "reason", "verdict", "warnings"),
]
FAULTS = "quantity_faults"  # why quantities have no number; only in a study that has any
