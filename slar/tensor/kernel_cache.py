"""numba's cache of compiled functions, made to load fast and to survive damage.

To load machine code, numba prepares its whole compiler and parses the function's LLVM code, in case
another function is compiled next. That takes as long as the steps of a small run. Here both wait
until they are needed. This relies on numba's private parts, so other versions load as usual.
"""

import contextlib
import pickle
import warnings
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.sigutils import normalize_signature

TESTED_NUMBA = ("0.68",)

_DAMAGE = (EOFError, pickle.UnpicklingError, ValueError, IndexError, TypeError)


class KernelCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            if numba.__version__.rpartition(".")[0] in TESTED_NUMBA:
                return self._machine_code(sig, target_context)
            found = super().load_overload(sig, target_context)
            return found if found and _is_for(found.signature, sig) else None
        except _DAMAGE:
            text = f"a compiled kernel in {self.cache_path} was damaged, and is compiled again"
            warnings.warn(text, stacklevel=1)
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next start's time
            super().save_overload(sig, data)

    def _machine_code(self, sig: Any, context: Any) -> Any:
        stored = self._cache_file.load(self._index_key(sig, context.codegen()))
        if stored is None or not _is_for(stored[3], sig):
            return None
        (name, kind, (machine_code, bitcode)), description, *rest = stored
        rtsys.initialize(context)
        context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
        library = name, kind, (machine_code, _empty_module())
        result = self._impl.rebuild(context, (library, description, *rest))
        result.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
        return result


def _is_for(stored: Any, wanted: Any) -> bool:
    """numba writes its index before the code. After a failed write, or two at once, the index may
    name the code for other types. That is then compiled again, and replaced."""
    return tuple(stored.args) == tuple(normalize_signature(wanted)[0])


@cache
def _empty_module() -> bytes:
    return llvm.parse_assembly("").as_bitcode()
