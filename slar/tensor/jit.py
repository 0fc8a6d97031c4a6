"""Compilation of kernels, with a cache that is never stale.

numba notices a change only in the file of the function itself. So the cache lies in a folder
named after the sources of all kernels and after the processor that they are compiled for.

Under `NUMBA_DISABLE_JIT=1` nothing is compiled, and a debugger can step through the kernels.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core.codegen import get_host_cpu_features

import slar.tensor.compiling  # noqa: F401  # it says when a kernel is compiled
from slar.tensor.kernel_cache import KernelCache

PACKAGE = Path(__file__).parents[1]
FAST_MATH = {"contract", "reassoc", "nsz"}  # NaN and infinity keep their meaning

_config: Any = numba.config  # filled at run time
IS_INTERPRETED = bool(_config.DISABLE_JIT)


def _kernel_files() -> Iterator[str]:
    """The glob **/kernels.py, without a search through the caches, which would slow each start."""
    for folder, subfolders, files in os.walk(PACKAGE):
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        if "kernels.py" in files:
            yield Path(folder, "kernels.py").relative_to(PACKAGE).as_posix()


# The files whose code or constants are compiled. Upper layers keep theirs in a kernels.py.
SOURCES = (
    "tensor/jit.py",
    "tensor/dense.py",
    "tensor/layout.py",
    "tensor/packed.py",
    "transport/lines/drift_kernels.py",
    "transport/lines/kick_kernels.py",
    "transport/lines/layout.py",
    "transport/lines/shears.py",
    "transport/lines/shifts.py",
    "transport/lines/turn_kernels.py",
    "transport/lines/vectors.py",
    "transport/lines/wall_kernels.py",
    "transport/lorentz.py",
    "transport/orbits.py",
    "transport/planning.py",
    "transport/program.py",
    "transport/shortcut.py",
    "transport/simd.py",
    "transport/stumpff.py",
    *sorted(_kernel_files()),
)


def _target() -> tuple[object, ...]:
    """What numba compiles for: the host, unless NUMBA_CPU_NAME or NUMBA_CPU_FEATURES overrule it.

    numba's own index tells targets apart too. But it numbers its files without a lock, so two
    targets that compiled into one folder at once could each be left with the other's code.
    """
    name, features = _config.CPU_NAME, _config.CPU_FEATURES
    return (
        llvm.get_process_triple(),
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


@cache
def cache_folder() -> Path | None:
    """The first writable of NUMBA_CACHE_DIR, the package and the user's cache; None for none."""
    digest = hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in SOURCES))
    digest.update(f"{numba.__version__} {_target()}".encode())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in (_config.CACHE_DIR, PACKAGE / "__pycache__", Path(home, "slar")):
        if not parent:
            continue
        folder = Path(parent, f"kernels-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, to run without the interpreter lock."""
    if IS_INTERPRETED:
        return function
    folder = cache_folder()
    compiled: Any = numba.njit(nogil=True, fastmath=FAST_MATH, error_model="numpy")(function)
    if folder:
        # numba reads the folder while a cache is made; other packages keep their own.
        previous, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
        try:
            compiled._cache = KernelCache(function)
        finally:
            _config.CACHE_DIR = previous
    return compiled


def jit_if_real(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile for real arrays alone. If the first is complex, which is rare, the same code runs in
    Python, and so costs no second compilation."""
    compiled = jit(function)

    @wraps(function)
    def dispatch(first: np.ndarray, *others: Any) -> Any:
        return (function if first.dtype.kind == "c" else compiled)(first, *others)

    return dispatch
