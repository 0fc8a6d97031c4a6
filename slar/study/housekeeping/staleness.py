"""Find finished runs whose functions now return other values, which their names can't show."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from slar.errors import SettingsError, StoreError
from slar.run.starting import add_start_probe
from slar.settings.model import Settings
from slar.settings.probes import Probes, probe
from slar.store.arrays import reporting_damage
from slar.store.opening import stored_probes
from slar.store.root import last_commit
from slar.study.execution.outcome import failure
from slar.study.paths import store_path


def outdated(runs: Mapping[str, Settings]) -> Iterator[tuple[str, str]]:
    """The name of each such run, and the setting that has changed. A function that now fails, as
    when its data file is gone, outdates nothing."""
    known: dict[str, Probes] = {}
    for name, settings in runs.items():
        with suppress(StoreError, SettingsError):  # reported by the job that reads it
            with reporting_damage(store_path(name)):
                commit = last_commit(store_path(name))
                old = stored_probes(store_path(name), commit.nodes)
            if old is None and (failure(name) is None or commit.attributes["format_version"] == 1):
                continue
            domain = old.domain if old else None
            problem = f"{settings.case.model_dump_json()} {domain} {settings.start_from}"
            if problem not in known:
                known[problem] = probe(settings, domain)
                add_start_probe(known[problem], settings)
            usable = {k: v for k, v in known[problem].values.items() if np.isfinite(v).any()}
            new = known[problem]._replace(values=usable)
            # A function that failed everywhere has no probe, and may since have been mended.
            mended = [
                key for key in new.values if failure(name) and not (old and key in old.values)
            ]
            if key := (old and old.differing(new)) or next(iter(mended), None):
                yield name, key
