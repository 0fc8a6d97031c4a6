"""Compiled algebra of whole tensors, so that at low ranks an operation costs one call.

A tensor is passed as `data` and `layout`, which `Tensor.packed` explains. Every factor is a matrix
(rows, rank) here. Several tensors on one tree are their data end to end, and their layouts stacked.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit, jit_if_real
from slar.tensor.layout import LEFT, MODE, RANK, RIGHT, ROWS, START
from slar.tensor.tensor import Array

Packed = tuple[Array, Array]

# Intermediate results of a block of `rows_at`. More leave the first caches; fewer shorten loops.
COMPILED_BLOCK_NUMBERS = 1 << 13


@register_jitable
def factor(data: Array, layout: Array, at: int) -> Array:
    start, rows, rank = layout[at, START], layout[at, ROWS], layout[at, RANK]
    return data[start : start + rows * rank].reshape(rows, rank)


@register_jitable
def size_of(layout: Array) -> int:
    return layout[-1, START] + layout[-1, ROWS] * layout[-1, RANK]


@register_jitable
def longest_leaf(layout: Array) -> int:
    longest = 0
    for at in range(len(layout)):
        longest = max(longest, layout[at, ROWS] * (layout[at, LEFT] < 0))
    return longest


@register_jitable
def pack(factors: list[Array], like: Array) -> Packed:
    """Factors end to end, and their layout on the tree of the layout `like`."""
    layout, start = like.copy(), 0
    for at in range(len(factors)):
        layout[at, ROWS], layout[at, RANK] = factors[at].shape
        layout[at, START] = start
        start += factors[at].size
    data = np.empty(start, factors[-1].dtype)
    for at in range(len(factors)):
        place(factors[at], factor(data, layout, at), 0)
    return data, layout


@register_jitable
def place(block: Array, target: Array, column: int) -> None:
    """Write a block into a matrix, from this column on."""
    for i in range(len(block)):
        source, row = block[i], target[i, column:]
        for k in range(len(source)):
            row[k] = source[k]


@register_jitable
def columns(matrix: Array, first: int, count: int) -> Array:
    part = np.empty((len(matrix), count), matrix.dtype)
    for i in range(len(matrix)):
        source, row = matrix[i, first:], part[i]
        for k in range(count):
            row[k] = source[k]
    return part


@register_jitable
def adjoint(matrix: Array) -> Array:
    result = np.empty((matrix.shape[1], len(matrix)), matrix.dtype)
    for i in range(len(matrix)):
        for k in range(matrix.shape[1]):
            result[k, i] = np.conj(matrix[i, k])
    return result


@register_jitable
def transformed(transfer: Array, left: Array, right: Array) -> Array:
    """Apply matrices to the child axes of a transfer: (a b, k), (i, a), (j, b) -> (i j, k)."""
    a, b, k = left.shape[1], right.shape[1], transfer.shape[1]
    half = np.dot(left, transfer.reshape(a, b * k)).reshape(len(left), b, k)
    result = np.empty((len(left), len(right), k), half.dtype)
    for i in range(len(left)):
        np.dot(right, half[i], result[i])
    return result.reshape(-1, k)


@register_jitable
def swapped(transfer: Array, left_rank: int) -> Array:
    """The transfer with its children exchanged."""
    right_rank, result = len(transfer) // left_rank, np.empty_like(transfer)
    for a in range(left_rank):
        for b in range(right_rank):
            source, row = transfer[a * right_rank + b], result[b * left_rank + a]
            for k in range(len(row)):
                row[k] = source[k]
    return result


@register_jitable
def _grams(data: Array, layout: Array, other: Array, its_layout: Array) -> list[Array]:
    """At each node, the inner products of one tensor's frame with the other's."""
    grams: list[Array] = []
    for at in range(len(layout)):
        theirs = factor(other, its_layout, at)
        if layout[at, LEFT] >= 0:
            theirs = transformed(theirs, grams[layout[at, LEFT]], grams[layout[at, RIGHT]])
        grams.append(np.dot(factor(data, layout, at).T, theirs))
    return grams


@jit
def inner(data: Array, layout: Array, other: Array, its_layout: Array) -> float:
    return _grams(data, layout, other, its_layout)[-1][0, 0]


@jit
def slab_squares(datas: Array, layouts: Array) -> Array:
    """For each tensor, mode and index: the sum of the squares of all entries with that index."""
    count, modes = len(layouts), (layouts.shape[1] + 1) // 2
    squares, start = np.zeros((count, modes, longest_leaf(layouts[0]))), 0
    for number in range(count):
        data, layout = datas[start:], layouts[number]
        start += size_of(layout)
        below = _grams(data, layout, data, layout)
        above = [np.ones((1, 1)) for _ in range(len(layout))]
        for at in range(len(layout) - 1, -1, -1):
            own, left, right = factor(data, layout, at), layout[at, LEFT], layout[at, RIGHT]
            weighted = np.dot(own, above[at])
            if left < 0:
                for i in range(len(own)):
                    total = 0.0
                    for k in range(own.shape[1]):
                        total += own[i, k] * weighted[i, k]
                    squares[number, layout[at, MODE], i] = abs(total)
                continue
            for child, sibling in ((left, right), (right, left)):
                rank = layout[child, RANK]
                mixed = transformed(weighted, np.eye(rank), below[sibling]).reshape(rank, -1)
                above[child] = np.dot(mixed, own.reshape(rank, -1).T)
                own, weighted = swapped(own, rank), swapped(weighted, rank)
    return squares


@jit_if_real
def orthogonal_sum(datas: Array, layouts: Array, weights: Array) -> Packed:
    """A weighted sum with orthonormal frames; the root's factor carries the norm."""
    count, nodes = layouts.shape[0], layouts.shape[1]
    starts = np.zeros(count + 1, np.int64)
    firsts = np.zeros((count + 1, nodes), np.int64)  # of each term among a node's columns
    for term in range(count):
        starts[term + 1] = starts[term] + size_of(layouts[term])
        for at in range(nodes):
            firsts[term + 1, at] = firsts[term, at] + layouts[term, at, RANK]
    factors: list[Array] = []
    triangles: list[Array] = []
    for at in range(nodes):
        left, right = layouts[0, at, LEFT], layouts[0, at, RIGHT]
        rows = layouts[0, at, ROWS] if left < 0 else len(triangles[left]) * len(triangles[right])
        stacked = np.empty((rows, firsts[count, at]), datas.dtype)
        for term in range(count):
            layout, first = layouts[term], firsts[term]
            block = factor(datas[starts[term] :], layout, at)
            if left >= 0:
                block = transformed(
                    block,
                    columns(triangles[left], first[left], layout[left, RANK]),
                    columns(triangles[right], first[right], layout[right, RANK]),
                )
            place(block, stacked, first[at])
        if at == nodes - 1:
            factors.append(np.dot(stacked, weights.reshape(count, 1)))
        else:
            basis, triangle = np.linalg.qr(stacked)
            factors.append(basis.copy())
            triangles.append(triangle.copy())
    return pack(factors, layouts[0])


@jit
def rows_at(data: Array, layout: Array, indices: Array) -> Array:
    """Entries at an index set (d, points)."""
    total, widest = indices.shape[1], 1
    for at in range(len(layout)):
        if layout[at, LEFT] >= 0:
            widest = max(widest, layout[layout[at, RIGHT], RANK] * layout[at, RANK])
    values, block = np.empty(total), max(COMPILED_BLOCK_NUMBERS // widest, 64)
    for begin in range(0, total, block):
        count = min(block, total - begin)
        found: list[Array] = []
        for at in range(len(layout)):
            own, rank = factor(data, layout, at), layout[at, RANK]
            rows = np.zeros((rank, count))  # so that loops over the points are the inner ones
            if layout[at, LEFT] < 0:
                places = indices[layout[at, MODE], begin:]
                for i in range(count):
                    source = own[places[i]]
                    for k in range(rank):
                        rows[k, i] = source[k]
            else:
                left, right = found[layout[at, LEFT]], found[layout[at, RIGHT]]
                half = np.dot(own.reshape(len(left), -1).T, left)
                for b in range(len(right)):
                    for k in range(rank):
                        row, weights, terms = rows[k], right[b], half[b * rank + k]
                        for i in range(count):
                            row[i] += weights[i] * terms[i]
            found.append(rows)
        for i in range(count):
            values[begin + i] = found[-1][0, i]
    return values


@register_jitable
def _or_identity(matrix: Array, size: int) -> Array:
    return matrix if len(matrix) else np.eye(size)


@jit
def contracted(data: Array, layout: Array, kept: Array, weights: Array) -> Packed:
    """Sum the modes from `kept`'s count on against weights (tensors, those modes, cells).

    `kept` is the layout of a tree on the other modes. Returns the tensors, end to end.
    """
    dims, results, result_layout = (len(kept) + 1) // 2, [data[:0]], kept
    for number in range(len(weights)):
        factors: list[Array] = []
        rows: list[Array] = []  # empty where a subtree has modes left
        tops = np.zeros(len(layout), np.int64)  # then its top in `factors`
        # From that top to the node's own frame. It waits for the parent if that keeps the rank low.
        owed = [np.empty((0, 0)) for _ in range(len(layout))]
        for at in range(len(layout)):
            own, left, right = factor(data, layout, at), layout[at, LEFT], layout[at, RIGHT]
            row = np.empty((0, 0))
            if left < 0 and layout[at, MODE] >= dims:
                weight = weights[number, layout[at, MODE] - dims, : len(own)]
                row = np.dot(weight.reshape(1, -1), own)
            elif left < 0 or len(rows[left]) + len(rows[right]) == 0:
                if left >= 0 and len(owed[left]) + len(owed[right]):
                    a, b = (layout[left, RANK], layout[right, RANK])
                    own = transformed(
                        own, _or_identity(owed[left], a), _or_identity(owed[right], b)
                    )
                tops[at] = len(factors)
                factors.append(own)
            elif len(rows[left]) and len(rows[right]):
                row = transformed(own, rows[left], rows[right])
            else:
                gone, live = (left, right) if len(rows[left]) else (right, left)
                own = own if gone == left else swapped(own, layout[left, RANK])
                matrix = np.dot(rows[gone], own.reshape(layout[gone, RANK], -1))
                matrix, tops[at] = matrix.reshape(layout[live, RANK], -1), tops[live]
                matrix = np.dot(owed[live], matrix) if len(owed[live]) else matrix
                if len(matrix) < matrix.shape[1]:
                    owed[at] = matrix
                else:
                    factors[tops[at]] = np.dot(factors[tops[at]], matrix)
            rows.append(row)
        result, result_layout = pack(factors, kept)
        results.append(result)
    size = size_of(result_layout)
    joined = np.empty((len(weights), size))
    for number in range(len(weights)):
        place(results[number + 1].reshape(1, size), joined[number : number + 1], 0)
    return joined, result_layout


@jit
def mode_sums(data: Array, layout: Array) -> Array:
    """For each mode and index, the sum of all entries with that index."""
    below: list[Array] = []
    for at in range(len(layout)):
        own = factor(data, layout, at)
        if layout[at, LEFT] < 0:
            below.append(np.dot(np.ones((1, len(own))), own))
        else:
            below.append(transformed(own, below[layout[at, LEFT]], below[layout[at, RIGHT]]))
    sums = np.zeros(((len(layout) + 1) // 2, longest_leaf(layout)))
    above = [np.ones((1, 1)) for _ in range(len(layout))]
    for at in range(len(layout) - 1, -1, -1):
        left, right = layout[at, LEFT], layout[at, RIGHT]
        weighted = np.dot(above[at], factor(data, layout, at).T)
        if left < 0:
            place(weighted, sums[layout[at, MODE] : layout[at, MODE] + 1], 0)
        else:
            matrix = weighted.reshape(layout[left, RANK], -1)
            above[left], above[right] = np.dot(below[right], matrix.T), np.dot(below[left], matrix)
    return sums


@jit
def uniform_and_rest(data: Array, layout: Array, dims: int) -> tuple[float, float]:
    """The sums of the squares of a tensor's mean over its first `dims` modes, and of the rest.

    Each frame splits into a part that is uniform in those modes and an orthogonal rest. Their Gram
    matrices go up the tree apart, so that a tiny rest is not lost in a difference.
    """
    uniform: list[Array] = []
    rest: list[Array] = []
    for at in range(len(layout)):
        own, a, b = factor(data, layout, at), layout[at, LEFT], layout[at, RIGHT]
        if a >= 0:
            varied = np.dot(own.T, transformed(own, rest[a], uniform[b] + rest[b]))
            rest.append(varied + np.dot(own.T, transformed(own, uniform[a], rest[b])))
            uniform.append(np.dot(own.T, transformed(own, uniform[a], uniform[b])))
        elif layout[at, MODE] >= dims:
            uniform.append(np.dot(own.T, own))
            rest.append(np.zeros((own.shape[1], own.shape[1])))
        else:
            mean = np.dot(np.full((1, len(own)), 1 / len(own)), own)
            varying = own.copy()
            for i in range(len(own)):
                for k in range(own.shape[1]):
                    varying[i, k] -= mean[0, k]
            uniform.append(np.dot(mean.T, mean) * len(own))
            rest.append(np.dot(varying.T, varying))
    return abs(uniform[-1][0, 0]), abs(rest[-1][0, 0])
