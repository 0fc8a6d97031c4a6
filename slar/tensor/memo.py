"""Results that several callers need of one tensor, kept for as long as that tensor lives."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from slar.tensor.tensor import Tensor

Function = TypeVar("Function", bound=Callable[..., Any])


def per_tensor(function: Function) -> Function:
    """Callers share the result, so none may change it; and it must not refer to the tensor."""
    results: WeakKeyDictionary[Tensor, dict[Hashable, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembering(tensor: Tensor, *arguments: Hashable) -> Any:
        known = results.setdefault(tensor, {})
        if arguments not in known:
            known[arguments] = function(tensor, *arguments)
        return known[arguments]

    return cast(Function, remembering)
