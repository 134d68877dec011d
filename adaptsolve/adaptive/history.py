"""What one round of the loop reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Round:
    """One line of the history. In a heat problem the figures are those of one slab.

    Attributes:
        unknowns: wavelets in this round's solution.
        estimate: its estimated error.
        iterations: CG steps of the Galerkin solve.
        seconds: since the start, leaving out the time spent on true errors.
        norm: the norm of the solution, in which `estimate` is measured.
        condition: of the preconditioned matrix, as far as CG's Lanczos values have shown it;
            NaN in a heat problem, except in a study.
        error: the true error, if there is an exact solution.
        l2_error: the true error in L2 (over space and time in a heat problem).
        slab: counted from 0; None in a steady problem.
    """

    unknowns: int
    estimate: float
    iterations: int
    seconds: float
    norm: float
    condition: float
    error: float | None = None
    l2_error: float | None = None
    slab: int | None = None
