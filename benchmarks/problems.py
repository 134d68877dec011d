"""The cases as adaptsolve is given them.

Those with an exact solution are stated here without it, as they are for the peers: a solve that
knows it spends time and memory on true errors.
"""

from adaptsolve import Problem
from benchmarks import cases


def _wave_front() -> Problem:
    return Problem(
        parameters={
            "radius": f"hypot(x - ({cases.FRONT_CENTRE}), y - ({cases.FRONT_CENTRE}))",
            "phase": f"{cases.FRONT_STEEPNESS}*(radius - {cases.FRONT_RADIUS})",
            "slope": f"{cases.FRONT_STEEPNESS}/(1 + phase^2)",
        },
        domain={"polygon": cases.SQUARE},
        equation={"source": "slope*(2*phase*slope - 1/radius)"},
        boundary={"default": {"value": "atan(phase)"}},
    )


def _kellogg() -> Problem:
    first, second, third, fourth = (
        f"{amplitude}*cos({cases.KELLOGG_POWER}*(theta - ({shift})))"
        for amplitude, shift in cases.KELLOGG_QUADRANTS
    )
    turn = f"where(y >= 0, where(x > 0, {first}, {second}), where(x > 0, {fourth}, {third}))"
    quadrants = [[(side * x, side * y) for x, y in cases.SQUARE] for side in (1, -1)]
    return Problem(
        domain={
            "polygon": [(2 * x - 1, 2 * y - 1) for x, y in cases.SQUARE],
            "regions": [{"name": "conductor", "polygon": corners} for corners in quadrants],
        },
        regions={"conductor": {"conductivity": cases.KELLOGG_CONTRAST}},
        boundary={"default": {"value": f"r^{cases.KELLOGG_POWER}*{turn}"}},
    )


def _moving_peak() -> Problem:
    """With u = X Y and X = sin(pi x) exp(-100 (x - t)^2), f = Y (X_t - X_xx) + X (Y_t - Y_yy)."""

    def heating(s: str) -> str:
        lag = f"({s} - t)"
        return f"((200*{lag} + pi^2 + 200 - 40000*{lag}^2)*sin(pi*{s}) + 400*pi*{lag}*cos(pi*{s}))"

    factor = f"sin(pi*y)*{heating('x')} + sin(pi*x)*{heating('y')}"
    return Problem(
        domain={"polygon": cases.SQUARE},
        equation={"source": f"exp(-100*((x - t)^2 + (y - t)^2))*({factor})"},
        boundary={"default": {"value": 0}},
        time={"end": 1, "initial": "sin(pi*x)*sin(pi*y)*exp(-100*(x^2 + y^2))"},
    )


def stated(name: str) -> Problem | str:
    """A new Problem, so that each solve pays for its own mesh; or the name of a bundled one."""
    own = {"wave-front-steep": _wave_front, "kellogg": _kellogg, "moving-peak": _moving_peak}
    return own[name]() if name in own else name
