"""The quadratic triangle and its red refinement.

The 15 nodes of a refined triangle: 0-2 are its vertices, 3 + k is the midpoint of side k,
6 + 2k and 7 + 2k are the quarter points of side k in its direction, and 12 + k is the inner node
nearest to vertex k. A quadratic is held as its values at the nodes 0-5.
"""

import numpy as np

from adaptsolve.arrays import Floats

# fmt: off
NODES = np.array([
    [4, 0, 0], [0, 4, 0], [0, 0, 4], [0, 2, 2], [2, 0, 2], [2, 2, 0],
    [0, 3, 1], [0, 1, 3], [1, 0, 3], [3, 0, 1], [3, 1, 0], [1, 3, 0],
    [2, 1, 1], [1, 2, 1], [1, 1, 2],
]) / 4
"""(15, 3) barycentric coordinates."""
# fmt: on

CHILDREN = np.array(
    [[0, 5, 4, 12, 9, 10], [5, 1, 3, 6, 13, 11], [4, 3, 2, 7, 8, 14], [3, 4, 5, 12, 13, 14]]
)
"""(4, 6) the nodes of each child. In this order a child is its parent halved (child 3 is also
turned by half a turn), so it has the same stiffness matrix and a quarter of the mass matrix."""

SIDES = np.array([[1, 2, 3], [2, 0, 4], [0, 1, 5]])
"""(3, 3) the first vertex, last vertex and midpoint of each side."""


def shape_values(barycentric: Floats) -> Floats:
    """(..., 6) the nodal quadratics at points (..., 3)."""
    b = barycentric
    return np.concatenate([b * (2 * b - 1), 4 * b[..., [1, 2, 0]] * b[..., [2, 0, 1]]], axis=-1)


def shape_derivatives(barycentric: Floats) -> Floats:
    """(..., 6, 3) their derivatives with respect to each barycentric coordinate."""
    result = np.zeros((*barycentric.shape[:-1], 6, 3))
    for k, (first, last, middle) in enumerate(SIDES):
        result[..., k, k] = 4 * barycentric[..., k] - 1
        result[..., middle, first] = 4 * barycentric[..., last]
        result[..., middle, last] = 4 * barycentric[..., first]
    return result


def _symmetric_rule() -> tuple[Floats, Floats]:
    """The 12-point rule of degree 6 (Dunavant, 1985), with weights that sum to 1."""
    a, b = 0.24928674517091042129, 0.06308901449150222834
    c, d = 0.05314504984481694735, 0.31035245103378440542
    orbits = [(1 - 2 * a, a, a), (1 - 2 * b, b, b), (c, d, 1 - c - d), (d, c, 1 - c - d)]
    weights = [0.11678627572637936603, 0.05084490637020681692, *[0.08285107561837357519] * 2]
    points = [np.roll(orbit, turn) for orbit in orbits for turn in range(3)]
    return np.array(points), np.repeat(weights, 3)


GAUSS_POINTS, GAUSS_WEIGHTS = _symmetric_rule()

_AT_GAUSS = shape_values(GAUSS_POINTS)
MASS = _AT_GAUSS.T @ (GAUSS_WEIGHTS[:, None] * _AT_GAUSS)
"""(6, 6) mass matrix of a triangle of area 1."""
