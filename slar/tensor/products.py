"""Matrix products that threads share. How one is split depends on its size alone."""

import math
from functools import reduce
from itertools import pairwise

import numpy as np

from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map

# Multiplications in a task. With fewer, handing it over costs more than the sharing gains.
WORK_PER_TASK, MOST_TASKS = 1 << 23, 4


def matmul(first: Array, second: Array) -> Array:
    """Of two matrices, of which either or both may be a stack."""
    (rows, inner), columns = first.shape[-2:], second.shape[-1]
    stack = first.shape[:-2] or second.shape[:-2]
    tasks = min(math.prod(stack) * rows * inner * columns // WORK_PER_TASK, MOST_TASKS)
    if tasks < 2:
        return first @ second
    tasks -= tasks % 2
    length = stack[0] if stack and stack[0] >= tasks else max(rows, inner * (not stack), columns)
    parts = [slice(*ends) for ends in pairwise(length * n // tasks for n in range(tasks + 1))]
    if not stack and inner > max(rows, columns):
        return reduce(np.add, parallel_map(lambda part: first[:, part] @ second[part], parts))
    out = np.empty((*stack, rows, columns), np.result_type(first, second))

    def task(part: slice) -> None:
        if stack and stack[0] >= tasks:
            own = [each[part] if each.ndim > 2 else each for each in (first, second)]
            np.matmul(own[0], own[1], out[part])
        elif rows >= columns:
            np.matmul(first[..., part, :], second, out[..., part, :])
        else:
            np.matmul(first, second[..., part], out[..., part])

    parallel_map(task, parts)
    return out
