"""The adaptive wavelet Galerkin loop, for steady and heat problems alike."""

from collections.abc import Callable
from math import sqrt

from adaptsolve.adaptive.backends import Backend
from adaptsolve.adaptive.contract import Estimate, Stop, System
from adaptsolve.adaptive.lanczos import Spectrum
from adaptsolve.adaptive.marking import Ranking
from adaptsolve.adaptive.pace import Pace

_COARSENING = 0.1
"""The share of the coming round's squared error that coarsening may spend."""


def adapt(
    system: System,
    backend: Backend,
    spectrum: Spectrum,
    pace: Pace,
    report: Callable[[System, Estimate, int], None],
) -> None:
    """Solve, estimate, mark and coarsen until the goal is met, or raise Stop.

    `report` receives each round's system, its estimate and the number of CG steps.
    """
    while True:
        accuracy = pace.accuracy * sqrt(spectrum.low)
        correction, steps = backend.solve(system, system.residual(), accuracy)
        system.correct(correction)

        estimate = system.estimate()
        pace.observe(estimate)
        report(system, estimate, steps)
        if pace.met(estimate):
            return

        system = _next_system(estimate, pace, system.unknowns)
        del estimate, correction  # The enlarged set is most of the memory.


def _next_system(estimate: Estimate, pace: Pace, unknowns: int) -> System:
    """Mark and coarsen; mark less if the result has too many unknowns."""
    ranking = Ranking(estimate.candidates)
    count = ranking.bulk(pace.plan(estimate, unknowns))
    if count == 0:
        raise Stop("the estimate has stalled: nothing is left to refine")
    while True:
        marked = ranking.mark(count)
        kept = (
            marked
            if pace.uniform
            else ranking.coarsen(marked, _COARSENING * (pace.care * pace.target) ** 2)
        )
        system = estimate.select(kept, pace.target)
        if system.unknowns <= pace.limit:
            pace.marked = ranking.share_of(count)
            return system
        pace.at_limit = True
        count = int(0.97 * count * (pace.limit - unknowns) / (system.unknowns - unknowns))
        if pace.uniform or count == 0 or pace.limit < 1.05 * unknowns:
            raise Stop(pace.limit_reason)
