"""How far each round goes, and when the loop ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, hypot, inf, log, sqrt

from adaptsolve.adaptive.contract import Estimate, Stop

_AIM = 0.93
"""The last round aims at this fraction of the goal: a near miss costs a whole round more."""
_PATIENCE = 16
"""Rounds without progress that make a stall. Homing in on a tiny feature takes about ten."""
_FINEST = 1e-13


@dataclass
class Pace:
    """Plans rounds of equal reduction, so that the last one lands just below the goal.

    One more level of refinement leaves a share q of the squared error: 1/16 where the solution
    is smooth, 1/2 along an unresolved layer. So the enlarged set sees 1 - q of it, and marking
    a share s of what it sees leaves 1 - s (1 - q). Each round measures this `gain`, 1 - q, and
    the next uses it both to choose s and to scale the estimate.

    Attributes:
        goal: the error to reach, as a function of the solution's norm.
        limit, limit_reason: the most unknowns, and what to say on reaching them.
        steepest: the smallest ratio of the errors of two rounds to plan for.
        safety: a factor on the estimate, for what its CG misses.
        boldest: the largest share of the missing energy to mark.
        uniform: take every candidate, and drop none.
        error: the present estimate.
        care: a factor on what the solve and coarsening may leave. It falls after a vain round.
        target: the error that the coming round should reach; 0 before the first.
    """

    goal: Callable[[float], float]
    limit: int
    limit_reason: str
    steepest: float
    safety: float
    boldest: float = 0.95
    uniform: bool = False
    error: float = inf
    target: float = 0.0
    gain: float = 0.8
    marked: float = 0.0
    care: float = 1.0
    at_limit: bool = False
    _last: bool = True
    _seen: float = inf
    _progress: list[float] = field(default_factory=list)

    @property
    def accuracy(self) -> float:
        """The algebraic error that the coming solve may leave."""
        return (0.2 if self._last else 0.4) * self.care * self.target

    def observe(self, estimate: Estimate) -> None:
        """Learn the gain from the round just done, and set `error`."""
        if self.marked > 0.5 and self._seen > 0:
            self.gain = min(max((1 - (estimate.seen / self._seen) ** 2) / self.marked, 0.5), 1.0)
        if self.marked > 0:
            vain = estimate.seen > 0.95 * self._seen
            self.care = max(self.care / 2, 1 / 8) if vain else min(self.care * 1.4, 1.0)
        self._seen = estimate.seen
        self.error = hypot(
            self.safety * estimate.seen / sqrt(min(self.gain, 15 / 16)), estimate.beyond
        )
        if self.error <= estimate.noise and estimate.norm <= 100 * estimate.noise:
            self.error = 0.0  # The solution is a constant, and both figures are rounding.
        self._progress.append(self.error / estimate.norm if estimate.norm else inf)

    def met(self, estimate: Estimate) -> bool:
        goal = self.goal(estimate.norm)
        return self.error == 0 or (self.error <= goal and goal >= 1e-3 * _FINEST * estimate.norm)

    def plan(self, estimate: Estimate, unknowns: int) -> float:
        """The share of the missing energy to mark. Raises Stop if there is no point in going on."""
        goal = self.goal(estimate.norm)
        if self.error <= max(estimate.noise, _FINEST * estimate.norm):
            raise Stop("the tolerance is below what rounding allows; ask for less")
        if self.at_limit or unknowns >= self.limit:
            hopeless = goal < _FINEST * estimate.norm
            raise Stop(self.limit_reason + hopeless * " (but this tolerance is below rounding)")
        earlier, recent = self._progress[:-_PATIENCE], self._progress[-_PATIENCE:]
        if earlier and min(recent) > 0.9 * min(earlier):
            raise Stop("the estimate has stalled; the data or the solution may be too singular")
        if len(self._progress) > 2 and estimate.beyond > max(
            goal, 4 * estimate.seen, 0.5 * self.target
        ):
            raise Stop("the estimate has stalled: the data are too rough to be integrated so well")
        needed = min(max(_AIM * goal / self.error, 1e-30), _AIM)
        steepest = max(self.steepest, sqrt(1 - self.boldest * self.gain))
        rounds = ceil(log(needed) / log(steepest) - 0.05)
        ratio = needed ** (1 / max(rounds, 1))
        self.target, self._last = ratio * self.error, rounds <= 1
        if self.uniform:
            self.target = self.error / 4
            return 1.0
        return min((1 - ratio**2) / self.gain, self.boldest)
