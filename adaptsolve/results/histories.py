"""The history of a heat run, which visits its slabs in several passes, as curves."""

import math
from collections.abc import Sequence
from dataclasses import replace

from adaptsolve.adaptive.history import Round


def by_slab(history: Sequence[Round]) -> list[list[Round]]:
    """The rounds of each slab, with the seconds that were spent on that slab alone.

    A pass begins by solving the slab's last system again. That round replaces the earlier one.
    """
    slabs: dict[int | None, list[Round]] = {}
    for before, line in zip([None, *history], history, strict=False):
        rounds = slabs.setdefault(line.slab, [])
        spent = rounds[-1].seconds if rounds else 0.0
        if before and rounds and before.slab != line.slab and rounds[-1].unknowns == line.unknowns:
            rounds.pop()
        rounds.append(
            replace(line, seconds=spent + line.seconds - (before.seconds if before else 0))
        )
    return list(slabs.values())


def one_curve(history: Sequence[Round]) -> tuple[Round, ...]:
    """Join the histories of the slabs as if they had run side by side.

    They are aligned at their last rounds, so that the curve ends at the answer; a slab with few
    rounds waits at its first. Sizes and times add up, errors add up in squares, and CG steps and
    condition numbers are the worst slab's.
    """
    slabs = by_slab(history)
    length = max(map(len, slabs), default=0)
    aligned = [[rounds[0]] * (length - len(rounds)) + rounds for rounds in slabs]
    return tuple(
        Round(
            unknowns=int(sum(line.unknowns for line in lines)),
            estimate=math.hypot(*(line.estimate for line in lines)),
            iterations=int(max(line.iterations for line in lines)),
            seconds=float(sum(line.seconds for line in lines)),
            norm=math.hypot(*(line.norm for line in lines)),
            condition=float(max(line.condition for line in lines)),
            error=_in_squares([line.error for line in lines]),
            l2_error=_in_squares([line.l2_error for line in lines]),
        )
        for lines in zip(*aligned, strict=True)
    )


def _in_squares(errors: list[float | None]) -> float | None:
    known = [error for error in errors if error is not None]
    return math.hypot(*known) if len(known) == len(errors) else None
