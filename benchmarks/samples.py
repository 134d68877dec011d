"""What a solver paid for an error, and what it would pay for exactly the target.

No solver lands on the target. Each gives a sample on either side of it, and all are interpolated
in the same way, so that nobody gains or loses by the size of a last step.
"""

from collections.abc import Callable, Iterable, Sequence
from math import log
from typing import NamedTuple

PATIENCE = 100.0  # Seconds after which a solver that has not reached the target is given up.


class Unreached(Exception):
    """A solver did not reach the target. That is a result, not a fault of the benchmark."""


class Sample(NamedTuple):
    """The cost of one solution, from the start. `memory` is the peak of the process, in bytes."""

    error: float
    unknowns: float
    seconds: float
    memory: float


def at_error(samples: Sequence[Sample], target: float) -> Sample:
    """Interpolate log(cost) in log(error) between the nearest samples on either side."""
    reached = [sample for sample in samples if sample.error <= target]
    if not reached:
        best = min(samples)
        raise Unreached(f"reached only {best.error:.2g}, in {best.seconds:.3g} s")
    fine = max(reached)
    coarse = min((sample for sample in samples if sample.error > target), default=None)
    if coarse is None:
        return fine
    share = log(coarse.error / target) / log(coarse.error / fine.error)
    return Sample(*(a * (b / a) ** share for a, b in zip(coarse, fine, strict=True)))


def fastest(run: Callable[[], Sample], first: Sample | None = None) -> Sample:
    """The best of up to five runs, as many as fit in a second or so: short timings are noisy."""
    samples = [first or run()]
    while len(samples) < 5 and sum(sample.seconds for sample in samples) < 1:
        samples.append(run())
    return min(samples, key=lambda sample: sample.seconds)


def follow(rounds: Iterable[Sample], target: float) -> Sample:
    """The cost of the target to a loop that refines until it is stopped."""
    samples = []
    for sample in rounds:
        samples.append(sample)
        if sample.error <= target or sample.seconds > PATIENCE:
            break
    return at_error(samples, target)


def tune(run: Callable[[float], Sample], tolerance: float, target: float) -> Sample:
    """The cost of the target to a solver whose error is roughly proportional to a tolerance.

    Each run aims a little across the target, until there is a close sample on either side.
    """
    samples = []
    for _ in range(8):
        samples.append(last := run(tolerance))
        ratios = [sample.error / target for sample in samples]
        if any(1 / 1.5 < r <= 1 for r in ratios) and any(1 < r < 1.5 for r in ratios):
            break
        if last.seconds > PATIENCE:
            break
        aim = target * (0.9 if last.error > target else 1.1)
        tolerance *= min(max(aim / last.error, 1 / 8), 8)
    return at_error(samples, target)
