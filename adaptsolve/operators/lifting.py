"""Fixed boundary values, as coefficients of functions that interpolate them level by level."""

from collections.abc import Callable

import numpy as np

from adaptsolve.arrays import Floats, Ints
from adaptsolve.operators.data_tree import DataTree
from adaptsolve.operators.fixed_values import FixedValues
from adaptsolve.operators.materials import Materials
from adaptsolve.operators.sampling import on_boundary, scan_length
from adaptsolve.operators.singular import DistanceWeight
from adaptsolve.operators.subdivision import Layout, Tops
from adaptsolve.wavelets.reference import LIFTING_THETA, SIDE_THETA, SIDE_XI

_FROM_SURPLUS = np.linalg.inv(
    np.array([[1, SIDE_XI[1]], [SIDE_XI[1], 1]]) + LIFTING_THETA * SIDE_THETA[1]
)


def lifting_pairs(
    layout: Layout, values: Callable[[Ints, Floats], Floats]
) -> tuple[Ints, Ints, Floats]:
    """The edges (n,), slots (n, 2) and coefficients (n, 2) of the lifting beyond level 0.

    Each pair makes up the surplus of `values(edge, points)` at the quarter points of a side
    over the quadratic through its ends and its midpoint.
    """
    forest, segments = layout.forest, layout.segments
    slots = forest.rim_slots
    used = np.flatnonzero((slots[:, 0] >= forest.unknowns) & (slots[:, 0] < forest.first_spare))
    first, last = segments.corners[segments.parents[used]].transpose(2, 1, 0)
    middle = 0.5 * first + 0.5 * last
    points = [first, last, 0.5 * first + 0.5 * middle, 0.5 * middle + 0.5 * last, middle]
    edges = forest.rim.edge[used]
    at = values(edges, np.stack(points, axis=2))
    at = at[:, :4] - at[:, 4:]
    surplus = at[:, 2:] - at[:, :2] @ np.array([[0.375, -0.125], [-0.125, 0.375]])
    return edges, slots[used], surplus @ _FROM_SURPLUS


class Lifting:
    """The fixed values at one time, less an offset."""

    def __init__(
        self, materials: Materials, values: FixedValues, offset: float, weight: DistanceWeight
    ) -> None:
        model = materials.model
        self._values, self._offset = values, offset
        self._detailed = model.value.varies_in_space or bool(values.steps.any())
        self._tree = None

        def sampler(edge: Ints, points: Floats) -> Floats:
            return on_boundary(model.mesh, model.value, edge, points, values.time) - offset

        def gauge(edge: Ints, length: Floats, centre: Floats) -> tuple[Floats, Floats]:
            """A wave of the segment's length has an energy of about 5 k x its mean square."""
            return 0 * length, 5 * materials.edge_conductance[edge] * weight(centre, length)

        if model.value.varies_in_space:
            scan = np.where(model.fixed, scan_length(model.mesh, model.value), np.inf)
            self._tree = DataTree(Tops.boundary(model.mesh), sampler, gauge, scan)

    def refine(self, budget: float) -> None:
        """Look closer at the values, so that `tails` misses no more than the budget."""
        if self._tree is not None:
            self._tree.refine(budget)

    def coefficients(self, layout: Layout) -> Floats:
        """The slots of a vector from `forest.unknowns` on."""
        forest, basis = layout.forest, layout.forest.basis
        result = np.zeros(forest.size - forest.unknowns)
        edges = np.flatnonzero(basis.fixed)
        first, last = Tops.boundary(basis.mesh).corners[edges].transpose(2, 1, 0)
        nodal = self._values(edges, np.stack([first, last, 0.5 * first + 0.5 * last], axis=2))
        slots = forest.coarse_slots[0, basis.boundary_nodes[edges]]
        result[slots - forest.unknowns] = nodal - self._offset
        if self._detailed:
            _, slots, coefficients = lifting_pairs(layout, self._values)
            result[slots - forest.unknowns] = coefficients
        return result

    def tails(self, layout: Layout) -> Floats | float:
        """(R,) the energy of what the tiles of each triangle are too large to interpolate."""
        if self._tree is None:
            return 0.0
        tails = self._tree.on(layout.segments)[1][len(layout.mesh.boundary) :] * layout.half_on_tile
        return np.bincount(layout.half_child >> 2, tails, len(layout.forest.refinement))
