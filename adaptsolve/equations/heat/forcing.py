"""The loads and the fixed values of one slab, on its double trees."""

from functools import cached_property
from math import sqrt

import numpy as np

from adaptsolve.adaptive.lanczos import dot
from adaptsolve.arrays import Floats, Ints
from adaptsolve.equations.heat.data import Stage
from adaptsolve.equations.heat.skeleton import Skeleton
from adaptsolve.equations.heat.space import Space
from adaptsolve.operators.data_tree import DataTree
from adaptsolve.operators.shapes import INTERVAL
from adaptsolve.operators.subdivision import Subdivision, Tops
from adaptsolve.wavelets import time_basis
from adaptsolve.wavelets.compiled import in_ranges, kernel
from adaptsolve.wavelets.double_tree import DoubleTree
from adaptsolve.wavelets.lanes import add, load

_UNIT = Tops(INTERVAL, np.array([[[0.0, 1.0]]]), np.ones(1))
_SCAN = 1 / 1000


class Factors:
    """The factors in time of a skeleton, on a slab that is mapped to [0, 1]."""

    def __init__(self, skeleton: Skeleton, start: float, end: float, accuracy: float) -> None:
        self._skeleton, self._start, self._duration = skeleton, start, end - start
        self.varies = len(skeleton.times) > 1

        def sampler(top: Ints, points: Floats) -> Floats:
            return self._traces(points.ravel()).reshape(-1, *points.shape[1:]).transpose(1, 0, 2)

        self._tree = DataTree(_UNIT, sampler, lambda _, h, __: (h, h), _SCAN if self.varies else np.inf)
        self._tree.refine(10 * accuracy)

    def _traces(self, t: Floats) -> Floats:
        return self._skeleton.traces(self._start + self._duration * t)

    def __call__(self, t: Floats) -> Floats:
        """(rank, times)"""
        return self._skeleton.factors(self._traces(t))

    @cached_property
    def mean_squares(self) -> Floats:
        return np.mean(self((np.arange(500) + 0.618) / 500) ** 2, axis=1)

    def tested(self, keys: Ints) -> tuple[Floats, Floats]:
        """The coefficients (n, rank, 4) on the test intervals, and the squared share (n,) of the
        data's change that lies within each interval but beyond all of them."""
        split = keys[1:]
        cell = np.where(split == 2, 0, 1 + 2 * np.searchsorted(split, split >> 1) + (split & 1))
        levels = time_basis.level_of(split)
        starts = np.searchsorted(levels, np.arange(1, levels.max(initial=0) + 2))
        cubics, tails = self._tree.on(Subdivision(_UNIT, cell, starts))
        tails[cell] = 0
        halves = np.concatenate([cubics[1::2], cubics[2::2]], axis=2)
        wavelets = halves @ time_basis.ALPERT.T * np.sqrt(time_basis.length_of(split) / 2)[:, None, None]
        coefficients = self._skeleton.factors(np.concatenate([cubics[:1], wavelets]))
        return coefficients, np.append(tails[0], tails[1::2] + tails[2::2])


class Forcing:
    """What drives one slab."""

    def __init__(self, stage: Stage, start: float, end: float, accuracy: float) -> None:
        self.stage, self._duration = stage, end - start
        self.of_loads = Factors(stage.load_skeleton, start, end, accuracy)
        self.of_values = Factors(stage.value_skeleton, start, end, accuracy)

    @property
    def error(self) -> float:
        """The error in the solution that comes from how well the snapshots are resolved."""
        errors = np.array([loads.error for loads in self.stage.loads])
        return sqrt(self._duration * self.of_loads.mean_squares @ errors**2)

    @property
    def detailed(self) -> bool:
        """Whether the lifting goes beyond level 0 in space and time."""
        return self.of_values.varies or self.stage.liftings[0].detailed

    def lift(self, space: Space, tree: DoubleTree, x: Floats) -> None:
        """Set the slots of x that carry the fixed values."""
        fixed = slice(tree.forest.unknowns, tree.forest.first_spare)
        x[fixed] = 0
        factors = time_basis.interpolate(tree.keys, self.of_values)
        slots = tree.master_slots[fixed] - np.uint32(space.forest.unknowns)
        terms = self._liftings(space)
        _add_products(0, len(slots), tree.slot_nodes[fixed], slots, factors.reshape(-1, 4), terms, x[fixed])

    def add_load(self, space: Space, tests: DoubleTree, r: Floats) -> tuple[Floats, Floats]:
        """Add the load on each test function to r.

        Returns the squared error from the data that the test set cannot see: what is too fine in
        space for each row of the master, and too fine in time for each test interval.
        """
        layout, stage = space.layout, self.stage
        terms = np.empty((space.forest.size, len(stage.loads)))
        in_space = np.zeros(len(space.forest.refinement))
        for k, (loads, square) in enumerate(zip(stage.loads, self.of_loads.mean_squares, strict=True)):
            terms[:, k], tails = loads.vector(layout, space.norm.sweep)
            in_space += square * tails
        for lifting, square in zip(stage.liftings, self.of_values.mean_squares, strict=True):
            in_space += square * lifting.tails(layout)
        factors, in_time = self.of_loads.tested(tests.keys)
        where = (tests.slot_nodes, tests.master_slots)
        in_ranges(_add_products, tests.forest.unknowns, *where, factors.reshape(-1, 4), terms, r)

        work = space.norm.sweep.zeros()
        in_time *= max(self._dual_square(space, term - terms[:, 0], work) for term in terms.T[::-2])
        if self.of_values.varies:
            lifted = self._liftings(space)
            work[:] = 0
            work[space.forest.unknowns :] = np.ptp(lifted, axis=1)
            in_time += self.of_values.tested(tests.keys)[1] * dot(work, space.norm.product(work))
        return self._duration * in_space, self._duration * in_time

    def _liftings(self, space: Space) -> Floats:
        return np.column_stack([lifting.coefficients(space.layout) for lifting in self.stage.liftings])

    @staticmethod
    def _dual_square(space: Space, r: Floats, work: Floats) -> float:
        space.norm.precondition(r, work)
        return dot(r, work)


@kernel
def _add_products(
    start: int, stop: int, nodes: Ints, slots: Ints, factors: Floats, terms: Floats, out: Floats
) -> None:
    """out[s] += the sum over r of terms[slots[s], r] x the factor r of the time node of s."""
    rank = terms.shape[1]
    for s in range(start, stop):
        for r in range(rank):
            add(out, s, terms[slots[s], r] * load(factors, rank * nodes[s] + r))
