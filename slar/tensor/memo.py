"""Results that several callers need of one tensor, kept for as long as that tensor lives."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

from slar.tensor.tensor import Tensor

Function = TypeVar("Function", bound=Callable[..., Any])


def per_tensor(function: Function) -> Function:
    """Callers share the result, so none may change it; and it must not refer to the tensor."""

    @wraps(function)
    def remembering(tensor: Tensor, *arguments: Hashable) -> Any:
        key, known = (function, *arguments), tensor.known
        result = known.get(key)
        if result is None:
            result = known[key] = function(tensor, *arguments)
        return result

    return cast(Function, remembering)
