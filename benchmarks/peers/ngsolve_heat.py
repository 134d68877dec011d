"""Time stepping with NGSolve: Crank-Nicolson with one factorisation, mesh and step tuned.

Only the run with the best mesh and step counts; the search for them, which needs the true
solution, is free.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from math import ceil, log, pi, sqrt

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
BALANCES = (0.65, 1, 1.5)  # Factors on the number of steps for a given mesh.


@dataclass(frozen=True)
class Problem:
    """du/dt - lap u = source with u = 0 on the boundary.

    The search starts from a mesh of `size` x error^(1 / order) and `steps` / sqrt(error) steps.
    Data that do not match the walls need `damped_steps`, or the solution rings.
    """

    mesh: Callable[[float, int], ng.Mesh]
    size: float
    steps: float
    end: float = 1.0
    initial: CF | float = 0.0
    source: CF | float = 0.0
    damped_steps: int = 1


def square_mesh(size: float, _order: int) -> ng.Mesh:
    return ng.Mesh(polygon(cases.SQUARE).GenerateMesh(maxh=size))


def graded_mesh(size: float, order: int) -> ng.Mesh:
    """The L-shape, in the way that proved cheapest for each order.

    High order takes geometric layers at all corners. Order 2 takes bisection down to
    h = 3.5 size r^0.8, at the distance r from the re-entrant corner.
    """
    mesh = ng.Mesh(polygon(cases.LSHAPE, layers=order > 2).GenerateMesh(maxh=size))
    if order > 2:
        mesh.RefineHP(max(ceil(-1.2 * order * log(size)), 1), factor=0.3)
        return mesh
    excess = ng.specialcf.mesh_size - 3.5 * size * (x * x + y * y) ** 0.4
    while (large := ng.Integrate(excess, mesh, order=1, element_wise=True).NumPy() > 0).any():
        mesh.ngmesh.Elements2D().NumPy()["refine"] = large
        mesh.Refine()
    return mesh


def moving_peak() -> Problem:
    u = ng.sin(pi * x) * ng.sin(pi * y) * ng.exp(-100 * ((x - TIME) ** 2 + (y - TIME) ** 2))
    source = u.Diff(TIME) - u.Diff(x).Diff(x) - u.Diff(y).Diff(y)
    initial = ng.sin(pi * x) * ng.sin(pi * y) * ng.exp(-100 * (x * x + y * y))
    return Problem(square_mesh, 0.28, 4.5, initial=initial, source=source.Compile(), damped_steps=0)


PROBLEMS = {
    "cooling-square": lambda: Problem(square_mesh, 3.5, 1.2, heat_errors.COOLING_END, initial=1.0),
    "moving-peak": moving_peak,
    "lshape-heat": lambda: Problem(graded_mesh, 1.4, 8.0, source=1.0),
}


def march(problem: Problem, space: ng.H1, steps: int) -> Array:
    """(steps + 1, dofs) the solution at each time level.

    Each step is an implicit Euler step to the midpoint with the mean of the loads at its two ends,
    then extrapolation to the end. A damped step takes Euler for its second half too (Rannacher).
    """
    half = problem.end / steps / 2
    u, v = space.TnT()
    mass = ng.BilinearForm(u * v * dx).Assemble().mat
    system = ng.BilinearForm((u * v + half * grad(u) * grad(v)) * dx, symmetric=True).Assemble()
    inverse = system.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    TIME.Set(0)
    load = ng.LinearForm(space)
    load += problem.source * v * dx
    load.Assemble()
    initial = ng.GridFunction(space)
    initial.Set(problem.initial)
    state = initial.vec
    push, right, middle = (state.CreateVector() for _ in range(3))
    levels = np.empty((steps + 1, space.ndof))
    levels[0] = state.FV().NumPy()

    push.data = half * load.vec
    for step in range(1, steps + 1):
        if isinstance(problem.source, CF):
            push.data = half / 2 * load.vec
            TIME.Set(2 * half * step)
            load.Assemble()
            push.data += half / 2 * load.vec
        right.data = mass * state + push
        middle.data = inverse * right
        if step <= problem.damped_steps:
            right.data = mass * middle + push
            state.data = inverse * right
        else:
            state.data *= -1
            state.data += 2 * middle
        levels[step] = state.FV().NumPy()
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
    """The cubic through the four nearest time levels, so that interpolating costs no accuracy."""
    position = t / end * (len(levels) - 1)
    first = min(max(int(position) - 1, 0), len(levels) - 4)
    powers = np.vander([position - first], 4)[0]
    return np.linalg.solve(np.vander(range(4)).T, powers) @ levels[first : first + 4]


def cost(name: str, target: float, order: int, reference: str) -> Sample:
    problem, error = PROBLEMS[name](), heat_errors.measure(name, reference)

    def run(balance: float, threaded: bool, tolerance: float) -> Sample:
        steps = max(ceil(balance * problem.steps / sqrt(tolerance)), 3)
        with ng.TaskManager() if threaded else nullcontext(), Meter() as meter:
            mesh = problem.mesh(problem.size * tolerance ** (1 / order), order)
            space = ng.H1(mesh, order=order, dirichlet="wall")
            levels = march(problem, space, steps)
        u = as_function(space, partial(between, levels, problem.end))
        return Sample(error(u), space.FreeDofs().NumSet() * steps, meter.seconds, meter.memory)

    run(1, True, 10 * target)
    costs = {balance: tune(partial(run, balance, False), target, target) for balance in BALANCES}
    best = min(costs, key=lambda balance: costs[balance].seconds)
    # Threads do not pay on the smallest meshes, so the peer may choose.
    threaded = tune(partial(run, best, True), target, target)
    return min(costs[best], threaded, key=lambda sample: sample.seconds)
