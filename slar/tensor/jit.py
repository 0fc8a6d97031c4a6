"""Compilation of kernels, with a cache that is never stale.

numba notices a change only in the file of the function itself. So the cache lies in a folder
named after the sources of all kernels and after the processor.
"""

import hashlib
import os
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

PACKAGE = Path(__file__).parents[1]
SOURCES = (
    "tensor/jit.py",
    "tensor/dense.py",
    "tensor/kernels.py",
    "transport/kernels.py",
    "transport/simd.py",
    "plasma/collisions/kernels.py",
)
FAST_MATH = {"contract", "reassoc", "nsz"}  # NaN and infinity keep their meaning

_config: Any = numba.config  # filled at run time


@cache
def cache_folder() -> Path | None:
    """The first writable of NUMBA_CACHE_DIR, the package and the user's cache; None for none."""
    digest = hashlib.sha256(b"".join((PACKAGE / name).read_bytes() for name in SOURCES))
    digest.update(f"{numba.__version__} {llvm.get_host_cpu_name()}".encode())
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
    folder = cache_folder()
    compiler = numba.njit(cache=bool(folder), nogil=True, fastmath=FAST_MATH, error_model="numpy")
    # numba reads the folder while it decorates; other packages keep their own.
    previous, _config.CACHE_DIR = _config.CACHE_DIR, str(folder or "")
    try:
        return compiler(function)
    finally:
        _config.CACHE_DIR = previous


def jit_if_real(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile for contiguous real arrays alone. Complex ones, which are rare, run the same code in
    NumPy, and so cost no second compilation."""
    compiled = jit(function)

    @wraps(function)
    def dispatch(*arguments: Any) -> Any:
        plain, real = list(arguments), True
        for at, argument in enumerate(arguments):
            if isinstance(argument, np.ndarray):
                plain[at] = np.ascontiguousarray(argument)
                real = real and argument.dtype.kind != "c"
        return compiled(*plain) if real else function(*plain)

    return dispatch
