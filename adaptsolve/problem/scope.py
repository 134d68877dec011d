"""Read data: the values that may vary in space and time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from adaptsolve.arrays import Floats, Ints
from adaptsolve.errors import InputError
from adaptsolve.mesh.coarse import CoarseMesh
from adaptsolve.problem.callables import Guarded, argument_count
from adaptsolve.problem.data import Formula, Piecewise, Sign
from adaptsolve.problem.differences import Differentiable
from adaptsolve.problem.manufactured import Manufactured
from adaptsolve.problem.schema import Solution
from adaptsolve.problem.terms import T, Term, X, Y
from adaptsolve.problem.values import Parameters, read_term

# Samples avoid round fractions, where users put singular points and switches.
_IN_TRIANGLE = np.array([np.roll([0.7139, 0.1693, 0.1168], k) for k in range(3)])
_IN_INTERVAL = np.array([0.0571, 0.4637, 0.9419])
_MOST_SAMPLED_CELLS = 5_000


def is_exact(value: Any) -> bool:
    """Whether `value` asks to be derived from the exact solution."""
    return isinstance(value, str) and value.strip().lower() == "exact"


@dataclass(frozen=True, eq=False)
class Scope:
    """What a datum may refer to.

    Attributes:
        origin: the name of the problem file.
        end: the last time, or None in a steady problem.
    """

    origin: str
    parameters: Parameters
    mesh: CoarseMesh
    end: float | None
    solution: Solution | None

    def term(self, value: Any, key: str) -> Term:
        """A number, an expression or a Python function."""
        term = self._call(value, key) if callable(value) else read_term(value, key, self.parameters)
        if self.end is None and "t" in term.variables:
            raise InputError(
                f"{key}: it depends on t, but the problem is steady; add a [time] table or remove t"
            )
        return term

    def coefficient(self, value: Any, key: str, sign: Sign) -> Formula:
        """A datum of the operator, which may not depend on t."""
        formula = Formula(self.term(value, key), key, sign)
        if "t" in formula.term.variables:
            raise InputError(
                f"{key}: it may not depend on t; remove t. Only sources, fixed values, fluxes and "
                "ambient values may change in time"
            )
        if formula.term.value is not None:
            formula.check(np.array(formula.term.value), {})
        return formula

    def exact(self, key: str) -> Manufactured:
        """The exact solution, which `key` needs."""
        if self._manufactured is None:
            raise InputError(
                f'{key}: "exact" needs the solution; add an [exact] table with u = ...'
            )
        return self._manufactured

    def on_triangles(self, formulas: Sequence[Formula]) -> Piecewise:
        """The datum with one formula for each region, or one for all."""
        choice = self.mesh.region * (len(formulas) > 1)
        return self.sampled(Piecewise(self.origin, formulas, choice), self.mesh.corners)

    def on_edges(self, formulas: Sequence[Formula], choice: Ints) -> Piecewise:
        """The datum that follows `formulas[choice[e]]` on boundary edge e."""
        datum = Piecewise(self.origin, formulas, choice, self.mesh.boundary_normals)
        return self.sampled(datum, self.mesh.vertices[self.mesh.boundary_vertices])

    def sampled(self, datum: Piecewise, corners: Floats) -> Piecewise:
        """`datum`, tried in the cells with these `corners`, so that most faults show at once."""
        sample(datum, corners, self.end)
        return datum

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The extent of x, y and t."""
        x, y = self.mesh.vertices.T
        return {"x": (x.min(), x.max()), "y": (y.min(), y.max()), "t": (0.0, self.end or 1.0)}

    @cached_property
    def _manufactured(self) -> Manufactured | None:
        if self.solution is None:
            return None
        return Manufactured(self.term(self.solution.u, "exact.u"), self.ranges)

    def _call(self, function: Any, key: str) -> Term:
        count = argument_count(function, has_time=self.end is not None)
        if count not in (2, 3):
            raise InputError(
                f"{key}: the function takes {count} argument{'s' * (count != 1)}; "
                "give f(x, y) or f(x, y, t)"
            )
        scales = (self.mesh.size, self.mesh.size, self.end or 1.0)
        return Term("call", (X, Y, T)[:count], Differentiable(Guarded(function, key), scales))


def sample(datum: Piecewise, corners: Floats, end: float | None) -> Floats:
    """Checked values at a few points and times in each cell, or in many cells of a large mesh."""
    stride = len(corners) // _MOST_SAMPLED_CELLS + 1
    cell = np.union1d(np.arange(0, len(corners), stride), np.unique(datum.choice, True)[1])
    weights = {
        1: np.ones((3, 1)),
        2: np.column_stack([_IN_INTERVAL, 1 - _IN_INTERVAL]),
        3: _IN_TRIANGLE,
    }[corners.shape[1]]
    first = corners[cell, :1]
    points = first + weights @ (corners[cell] - first)
    times = _IN_INTERVAL * end if end and datum.varies_in_time else [0.0]
    return np.array([datum(cell, points[..., 0], points[..., 1], t) for t in times])
