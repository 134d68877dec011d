"""The dual wavelets of the unit square: piecewise linears on the next finer mesh.

On level J, wavelets, nodal quadratics and hats each belong to the inner nodes of one square grid.
With W the nodal values of the wavelets and G the integrals of quadratics times hats, the duals
are the columns of (W' G)^-1.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from adaptsolve.arrays import Floats, Ints
from adaptsolve.equations.records import Nodes
from adaptsolve.mesh.element import CHILDREN, MASS, NODES, shape_values
from adaptsolve.studies.example_wavelets import unit_square
from adaptsolve.wavelets.sweep import Sweep

_APART = 32
"""Duals decay exponentially; those that are so many nodes apart are probed together."""


def normalised_dual_stiffness(level: int) -> Callable[[Floats], Floats]:
    """The product with the H1 Gram matrix of the normalised duals up to a level."""
    scale, stiffness = _diagonal(level).ravel() ** -0.5, _stiffness(level)
    return lambda v: scale * stiffness(scale * v)


@cache
def _diagonal(level: int) -> Floats:
    """The squared H1 norm of the dual at each inner node. It does not depend on finer levels."""
    n = 2 ** (level + 1) - 1
    i, j = np.indices((n, n)).reshape(2, -1) + 1
    new = np.flatnonzero((i % 2 == 1) | (j % 2 == 1))
    colour = np.unique(_APART * (i[new] % _APART) + j[new] % _APART, return_inverse=True)[1]
    result = np.zeros((n, n))
    for first in range(0, colour.max() + 1, 32):
        now = np.flatnonzero(colour // 32 == first // 32)
        probes = np.zeros((n * n, 32))
        probes[new[now], colour[now] - first] = 1
        result.flat[new[now]] = _stiffness(level)(probes)[new[now], colour[now] - first]
    if level:
        result[1::2, 1::2] = _diagonal(level - 1)
    return result


@cache
def _stiffness(level: int) -> Callable[[Floats], Floats]:
    n = 2 ** (level + 1) - 1
    wavelets, pairing = splu(_wavelets(level)), splu(_pairing(level), "MMD_AT_PLUS_A")
    line = (
        sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) if level else [[2]]
    )
    laplace = sparse.kronsum(line, line, "csr")
    return lambda v: wavelets.solve(
        pairing.solve(laplace @ pairing.solve(wavelets.solve(v, "T")), "T")
    )


def _number(grid: Ints, level: int) -> Ints:
    """The number of each inner grid node (..., 2), or -1."""
    n = 2 ** (level + 1) - 1
    return np.where(((grid > 0) & (grid <= n)).all(axis=-1), (grid - 1) @ [n, 1], -1)


def _matrix(rows: Ints, columns: Ints, values: Floats, level: int) -> Any:
    rows, columns, values = np.broadcast_arrays(rows, columns, values)
    inner, size = (rows >= 0) & (columns >= 0), (2 ** (level + 1) - 1) ** 2
    return sparse.csc_array((values[inner], (rows[inner], columns[inner])), (size, size))


def _wavelets(level: int) -> Any:
    """W, from sweeps over wavelets of one level whose supports are apart."""
    forest = unit_square(level)
    nodes, sweep, cells = Nodes(forest), Sweep(forest), 2 ** (level + 1)
    functions = nodes.expansion(np.arange(forest.unknowns), np.ones(forest.unknowns))
    centres, spacing = np.rint(cells * functions.centre).astype(int), 8 << (level - functions.level)
    on_grid = np.flatnonzero((cells * nodes.points % 1 == 0).all(axis=1))
    grid = np.rint(cells * nodes.points[on_grid]).astype(int)
    entries = []
    colours, colour = np.unique(
        np.column_stack([spacing, centres % spacing[:, None]]), axis=0, return_inverse=True
    )
    for k, (step, *phase) in enumerate(colours):
        x = sweep.zeros()
        x[: forest.unknowns] = colour.ravel() == k
        values = nodes.field(sweep.synthesise(x), 0.0).values[on_grid]
        at = grid[used := np.abs(values) > 1e-13]
        nearest = phase + step * np.rint((at - phase) / step).astype(int)
        entries.append((_number(at, level), _number(nearest, level), values[used]))
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    return _matrix(rows, columns, values, level)


def _pairing(level: int) -> Any:
    """G, but for a factor that is the same on all levels."""
    quadratics = shape_values(NODES)[CHILDREN]
    hats = NODES[:6] @ np.eye(6)[CHILDREN[:, :3]]
    local = np.einsum("cia,ij,cjb->ab", quadratics, MASS, hats) / 4**level
    halves = np.array([[[0, 0], [2, 0], [2, 2]], [[0, 0], [2, 2], [0, 2]]])
    squares = 2 * np.indices((2**level, 2**level)).reshape(2, -1).T
    numbers = _number(squares[:, None, None] + (NODES[:6] @ halves).astype(int), level)
    return _matrix(numbers[..., None], numbers[..., None, :], local, level)
