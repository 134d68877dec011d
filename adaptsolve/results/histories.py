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
        spent += line.seconds - (before.seconds if before else 0.0)
        rounds.append(replace(line, seconds=spent))
    return list(slabs.values())


def one_curve(history: Sequence[Round]) -> tuple[Round, ...]:
    """Join the histories of the slabs as if the one with the largest estimate had always gone next.

    The curve starts from the first rounds, and has a point for as many rounds as there are slabs,
    counted back from its end, which is the answer.
    """
    waiting = [rounds[::-1] for rounds in by_slab(history)]
    present = [rounds.pop() for rounds in waiting]
    curve = [_together(present)] if present else []
    for left in reversed(range(sum(map(len, waiting)))):
        _, k = max((present[k].estimate, k) for k, rounds in enumerate(waiting) if rounds)
        present[k] = waiting[k].pop()
        if left % len(present) == 0:
            curve.append(_together(present))
    return tuple(curve)


def _together(lines: list[Round]) -> Round:
    """Sizes and times add up, and errors in squares. CG steps and condition are the worst."""
    return Round(
        unknowns=int(sum(line.unknowns for line in lines)),
        estimate=math.hypot(*(line.estimate for line in lines)),
        iterations=int(max(line.iterations for line in lines)),
        seconds=float(sum(line.seconds for line in lines)),
        norm=math.hypot(*(line.norm for line in lines)),
        condition=float(max(line.condition for line in lines)),
        error=_in_squares([line.error for line in lines]),
        l2_error=_in_squares([line.l2_error for line in lines]),
    )


def _in_squares(errors: list[float | None]) -> float | None:
    known = [error for error in errors if error is not None]
    return math.hypot(*known) if len(known) == len(errors) else None
