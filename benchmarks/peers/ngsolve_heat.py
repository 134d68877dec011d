"""Time stepping with NGSolve: Crank-Nicolson with one factorisation, mesh and step tuned.

Only the run with the best mesh and step counts; the search for them, which needs the true
solution, is free.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from math import ceil, pi, sqrt

import ngsolve as ng
import numpy as np
from ngsolve import CF, dx, grad, x, y

from benchmarks import cases, heat_errors
from benchmarks.exact import Array
from benchmarks.heat_errors import Function
from benchmarks.meter import Meter
from benchmarks.peers.ngsolve_steady import polygon
from benchmarks.samples import Sample, tune

TIME = ng.Parameter(0.0)
DAMPED_STEPS = 2
BALANCES = (0.5, 1, 2)  # Factors on the number of steps for a given mesh.


@dataclass(frozen=True)
class Problem:
    """du/dt - lap u = source with u = 0 on the boundary.

    The search starts from a mesh of `size` x error^(1 / order) and `steps` / sqrt(error) steps.
    """

    mesh: Callable[[float, int], ng.Mesh]
    size: float
    steps: float
    end: float = 1.0
    initial: CF | float = 0.0
    source: CF | float = 0.0


def square_mesh(size: float, _order: int) -> ng.Mesh:
    return ng.Mesh(polygon(cases.SQUARE).GenerateMesh(maxh=size))


def graded_mesh(size: float, order: int) -> ng.Mesh:
    """The L-shape with h = size r^(1 - 0.6 / order), which restores the full rate at the corner."""
    mesh = ng.Mesh(polygon(cases.LSHAPE).GenerateMesh(maxh=size))
    allowed = size * (x * x + y * y) ** (0.5 - 0.3 / order)
    excess = ng.specialcf.mesh_size - 1.5 * allowed
    while (large := ng.Integrate(excess, mesh, order=1, element_wise=True).NumPy() > 0).any():
        mesh.ngmesh.Elements2D().NumPy()["refine"] = large
        mesh.Refine()
    return mesh


def moving_peak() -> Problem:
    u = ng.sin(pi * x) * ng.sin(pi * y) * ng.exp(-100 * ((x - TIME) ** 2 + (y - TIME) ** 2))
    source = u.Diff(TIME) - u.Diff(x).Diff(x) - u.Diff(y).Diff(y)
    initial = ng.sin(pi * x) * ng.sin(pi * y) * ng.exp(-100 * (x * x + y * y))
    return Problem(square_mesh, 0.25, 4.0, initial=initial, source=source.Compile())


PROBLEMS = {
    "cooling-square": lambda: Problem(square_mesh, 2.0, 1.0, heat_errors.COOLING_END, initial=1.0),
    "moving-peak": moving_peak,
    "lshape-heat": lambda: Problem(graded_mesh, 2.0, 4.0, source=1.0),
}


def march(problem: Problem, space: ng.H1, steps: int) -> Array:
    """(steps + 1, dofs) the solution at each time level.

    Each step is an implicit Euler step to the midpoint, then extrapolation to the end. The first
    steps take Euler for their second half too, which damps a rough initial state (Rannacher).
    """
    half = problem.end / steps / 2
    u, v = space.TnT()
    mass = ng.BilinearForm(u * v * dx, symmetric=True).Assemble().mat
    system = ng.BilinearForm((u * v + half * grad(u) * grad(v)) * dx, symmetric=True).Assemble()
    inverse = system.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    load = ng.LinearForm(space)
    load += problem.source * v * dx
    load.Assemble()
    state = ng.GridFunction(space)
    state.Set(problem.initial)
    right, middle = load.vec.CreateVector(), load.vec.CreateVector()
    levels = np.empty((steps + 1, space.ndof))
    levels[0] = state.vec.FV().NumPy()

    def euler(start: ng.BaseVector, time: float) -> None:
        if isinstance(problem.source, CF):
            TIME.Set(time)
            load.Assemble()
        right.data = mass * start + half * load.vec
        middle.data = inverse * right

    for step in range(steps):
        euler(state.vec, (2 * step + 1) * half)
        if step < DAMPED_STEPS:
            euler(middle, (2 * step + 2) * half)
            state.vec.data = middle
        else:
            state.vec.data *= -1
            state.vec.data += 2 * middle
        levels[step + 1] = state.vec.FV().NumPy()
    return levels


def as_function(space: ng.H1, coefficients: Callable[[float], Array]) -> Function:
    """A function of (x, y, t) that is always asked for the same points."""
    state = ng.GridFunction(space)
    located: list[object] = []

    def values(x: Array, y: Array, t: float) -> Array:
        if not located:
            located.append(space.mesh(x, y))
        state.vec.FV().NumPy()[:] = coefficients(t)
        return np.ravel(state(located[0]))

    return values


def between(levels: Array, end: float, t: float) -> Array:
    """The parabola through the three nearest time levels."""
    position = t / end * (len(levels) - 1)
    nearest = min(max(round(position), 1), len(levels) - 2)
    s = position - nearest
    return [s * (s - 1) / 2, 1 - s * s, s * (s + 1) / 2] @ levels[nearest - 1 : nearest + 2]


def cost(name: str, target: float, order: int, reference: str) -> Sample:
    problem, error = PROBLEMS[name](), heat_errors.measure(name, reference)

    def run(balance: float, threaded: bool, tolerance: float) -> Sample:
        steps = max(ceil(balance * problem.steps / sqrt(tolerance)), 2)
        with ng.TaskManager() if threaded else nullcontext(), Meter() as meter:
            mesh = problem.mesh(problem.size * tolerance ** (1 / order), order)
            space = ng.H1(mesh, order=order, dirichlet="wall")
            levels = march(problem, space, steps)
        u = as_function(space, partial(between, levels, problem.end))
        return Sample(error(u), space.FreeDofs().NumSet() * steps, meter.seconds, meter.memory)

    # Threads do not pay on the smallest meshes, so the peer may choose.
    run(1, True, 10 * target)
    costs = [
        tune(partial(run, balance, threaded), target, target)
        for balance in BALANCES
        for threaded in (False, True)
    ]
    return min(costs, key=lambda sample: sample.seconds)
