"""The runs that all studies share, by name."""

from functools import cached_property

from slar.settings.model import Settings, parse_settings
from slar.settings.releases import as_in_release
from slar.study.definition.drafts import Draft
from slar.study.identity import RELEASE_1_FINGERPRINT, settings_name, solver_fingerprint
from slar.study.paths import RUNS, store_path


class Catalogue:
    """The settings of every run that some study needs."""

    def __init__(self, any_solver: bool) -> None:
        self.settings: dict[str, Settings] = {}
        self._any_solver = any_solver

    def add(self, run: Draft) -> str:
        """The run's name. `verify` is dropped: it changes no number, and has its own jobs."""
        run = run.changed({"verify": False}) if run.settings.verify else run
        settings = run.settings
        stem = settings_name(settings)
        name = None
        if self._any_solver:
            name = self._newest.get(stem) or self._newest.get(settings_name(settings, True))
        # Release 1 gave the same study other defaults, which don't suit walls.
        if self._any_solver and not (name or settings.case.plasma.walls):
            former = parse_settings(as_in_release(1, run.typed), run.home)
            older = f"{settings_name(former, True)}-{RELEASE_1_FINGERPRINT}"
            if store_path(older).exists():
                name, settings = older, former
        name = name or f"{stem}-{solver_fingerprint()}"
        self.settings[name] = settings
        return name

    @cached_property
    def _newest(self) -> dict[str, str]:
        stores = sorted(RUNS.glob("*.zarr"), key=lambda store: store.stat().st_mtime)
        return {store.stem.rpartition("-")[0]: store.stem for store in stores}
