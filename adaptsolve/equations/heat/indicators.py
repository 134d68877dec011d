"""What each member of an enlarged double tree is worth."""

import numpy as np

from adaptsolve.arrays import Flags, Floats, summed
from adaptsolve.equations.heat.least_squares import LeastSquares
from adaptsolve.equations.heat.plan import Span
from adaptsolve.operators.blocks import Blocks
from adaptsolve.operators.singular import DistanceWeight
from adaptsolve.wavelets import time_basis


class Indicators:
    """Collects squared errors, weighted by how long they last and how far they are from a
    singular point.

    Attributes:
        energy: for each member.
        square: the whole squared error.
    """

    def __init__(
        self, operator: LeastSquares, present: Flags, span: Span, weight: DistanceWeight
    ) -> None:
        self._operator, self._tree, self._present = operator, operator.tree, present
        self._span, self._lasting = span, np.ones(len(operator.space.forest.refinement))
        if span.least_weight < 1:
            self._lasting = span.weight(operator.space.diffusion_times())
        self._weights = np.append(self._lasting * weight.of_rows(operator.space.layout), 1)[
            self._tree.row
        ]
        self.energy, self.square = np.zeros(len(present)), 0.0

    @property
    def on_time_level_0(self) -> Floats:
        """(R,) the energies of the first time node, for each row of the master."""
        tree = self._tree
        first = slice(1, np.searchsorted(tree.node, 1))
        return summed(tree.row[first], self.energy[first], len(self._lasting))

    def share_out(self, square: float, gradient: Floats, x: Floats) -> None:
        """Share J among the new members by its gradient; the present ones are worth their energy.

        The gradient on present members is error that the unresolved residual causes there, so
        it is passed on to the new ones, whatever their own weight.
        """
        operator, present, work = self._operator, self._present, np.empty_like(x)
        operator.scaling.solve(gradient, work)
        gains = self._by_member(np.einsum("sl,sl->s", gradient, work))
        weighted = self._weights * gains
        if self._span.least_weight < 1:
            weighted[self._tree.row < 0] = self._lasting_on_level_0(gradient, work)
        operator.scaling.multiply(x, work)
        held = self._weights * self._by_member(np.einsum("sl,sl->s", x, work))
        held[self._tree.row < 0] = np.inf
        if (new := np.sum(gains, where=~present)) > 0:
            weighted *= square / gains.sum()
            square = float(weighted.sum())
            weighted += gains * (np.sum(weighted, where=present) / new)
        self.square += square
        self.energy += np.where(present, held, weighted)

    def _lasting_on_level_0(self, gradient: Floats, correction: Floats) -> Floats:
        """Level 0 in space holds many diffusion times, so its weight is a filter."""
        forest, least = self._tree.forest, self._span.least_weight
        g, c = (
            np.hstack(list(a[forest.first_coarse : forest.unknowns].reshape(forest.copies, -1, 4)))
            for a in (gradient, correction)
        )
        diffused = self._operator.coarse.diffusion(self._span.lasting_time)
        for _ in range(2):
            c = least * c + (1 - least) * diffused(c)
        return np.maximum((g * c).sum(axis=0).reshape(-1, 4).sum(axis=1), 0)

    def add_lifting(self, x: Floats) -> None:
        """The fixed values that the new members interpolate were missing from the solution."""
        tree, space, forest = self._tree, self._operator.space, self._tree.forest
        master, fixed = space.forest, slice(forest.unknowns, forest.first_spare)
        diagonal = space.norm.blocks.entries[:, 0].copy()
        corners = space.norm.table[space.norm.cells.rows[: master.triangles, 0]][
            :, [0, 6, 11, 15, 18, 20]
        ]
        diagonal += np.bincount(master.top_slots.ravel(), corners.ravel(), master.size)
        norms = time_basis.squared_norms(tree.keys, time_basis.LIFTING)[tree.slot_nodes[fixed]]
        energies = np.zeros(forest.size)
        energies[fixed] = (norms * x[fixed] ** 2).sum(axis=1) * diagonal[tree.master_slots[fixed]]
        self._add(
            self._operator.duration * self._weights * self._by_member(energies), ~self._present
        )

    def add_tails(self, of_data: Floats, of_start: Floats | float, in_time: Floats) -> None:
        """Detail in space goes to time level 0, and detail in time to level 0 in space."""
        tree, rows = self._tree, np.flatnonzero(self._tree.master.refinement.active)
        tails = np.zeros(len(self.energy))
        tails[1 : 1 + len(rows)] = (self._lasting * of_data + of_start)[rows]
        nodes = tree.nodes_of(self._operator.tests.tree.keys)
        for end in (nodes, tree.nodes_of(self._operator.tests.tree.keys + 1)):
            np.add.at(tails, tree.find(end[end >= 0], np.array(-1)), in_time[end >= 0] / 2)
        self._add(tails, np.ones(len(tails), bool))

    def _add(self, energies: Floats, missing: Flags) -> None:
        self.energy += energies
        self.square += float(np.sum(energies, where=missing))

    def _by_member(self, energies: Floats) -> Floats:
        """From an energy for each slot."""
        tree, forest = self._tree, self._tree.forest
        entry, energies = forest.refinement.entry, np.maximum(energies, 0)
        diagonal = Blocks(forest, np.column_stack([energies, np.zeros(forest.size)]))
        by_row = diagonal.energies(np.ones(forest.size), np.append(self._present, False)[entry])
        result = np.zeros(len(self.energy) + 1)
        result[entry] = by_row
        result[np.flatnonzero(tree.row < 0)] = energies[forest.coarse_slots].sum(axis=1)
        return result[:-1]
