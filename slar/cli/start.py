"""Start faster, by global changes that only slar's own process may make."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path

COMPUTING = ("run", "verify")


def prepare_process(arguments: Sequence[str]) -> None:
    # slar runs BLAS on its own threads, so BLAS need not start any while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    if arguments and arguments[0] in COMPUTING:
        _load_linear_algebra()


def _load_linear_algebra() -> None:
    """The kernels need just two modules of `scipy.linalg`, whose others take long to import."""
    scipy = find_spec("scipy")
    folders = [str(Path(scipy.origin).parent / "linalg")] if scipy and scipy.origin else []
    for name in ("scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"):
        spec = PathFinder.find_spec(name, folders)
        if spec and spec.loader and name not in sys.modules:
            try:
                sys.modules[name] = module = module_from_spec(spec)
                spec.loader.exec_module(module)
            except ImportError:  # this build needs its package first, as the usual import has it
                sys.modules.pop(name, None)
