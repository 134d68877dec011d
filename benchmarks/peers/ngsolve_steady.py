"""NGSolve's adaptive loop: sparse Cholesky, flux recovery in H(div), bisection.

Run as a module with a target, this is the whole script that a user would write for the L-shape.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import pi, sqrt

import ngsolve as ng
from netgen.geom2d import SplineGeometry
from ngsolve import CF, dx, grad, x, y

from benchmarks import cases
from benchmarks.meter import Meter
from benchmarks.peers.marking import bulk
from benchmarks.samples import Sample, fastest, follow

ng.ngsglobals.msg_level = 0


@dataclass
class Problem:
    """-div(conductivity grad u) = source with u = wall on the boundary."""

    geometry: SplineGeometry
    error: Callable[[ng.GridFunction], float]
    conductivity: CF | float = 1.0
    source: CF | None = None
    wall: CF | None = None
    extra_quadrature: int = 0


def polygon(corners: Sequence[tuple[float, float]], layers: bool = False) -> SplineGeometry:
    """With `layers`, the corners are marked for `RefineHP`."""
    geometry = SplineGeometry()
    points = [geometry.AppendPoint(*corner, hpref=layers) for corner in corners]
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        geometry.Append(["line", start, end], bc="wall")
    return geometry


def gradient(function: CF) -> CF:
    return CF((function.Diff(x), function.Diff(y)))


def lshape() -> Problem:
    def error(u: ng.GridFunction) -> float:
        gain = ng.Integrate(2 * u - grad(u) * grad(u), u.space.mesh, order=2 * u.space.globalorder)
        return sqrt(cases.LSHAPE_ENERGY - gain)

    return Problem(polygon(cases.LSHAPE), error, source=CF(1))


def wave_front() -> Problem:
    radius = ng.sqrt((x - cases.FRONT_CENTRE) ** 2 + (y - cases.FRONT_CENTRE) ** 2)
    phase = cases.FRONT_STEEPNESS * (radius - cases.FRONT_RADIUS)
    slope = cases.FRONT_STEEPNESS / (1 + phase * phase)
    exact = gradient(ng.atan(phase)).Compile()

    def error(u: ng.GridFunction) -> float:
        squares = CF((ng.Norm(exact - grad(u)) ** 2, exact * exact))
        difference, norm = ng.Integrate(squares, u.space.mesh, order=14)
        return sqrt(difference / norm)

    source = (slope * (2 * phase * slope - 1 / radius)).Compile()
    return Problem(
        polygon(cases.SQUARE), error, source=source, wall=ng.atan(phase), extra_quadrature=4
    )


def kellogg() -> Problem:
    geometry = SplineGeometry()
    centre = geometry.AppendPoint(0, 0)
    outline = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
    ring = [geometry.AppendPoint(*corner) for corner in outline]
    for i in range(8):
        geometry.Append(["line", ring[i], ring[(i + 1) % 8]], leftdomain=i // 2 + 1, bc="wall")
    for i in range(4):
        geometry.Append(
            ["line", centre, ring[2 * i]], leftdomain=i + 1, rightdomain=i or 4, bc="interface"
        )

    theta, power = ng.atan2(-y, -x) + pi, cases.KELLOGG_POWER
    first, second, third, fourth = (
        amplitude * (x * x + y * y) ** (power / 2) * ng.cos(power * (theta - shift))
        for amplitude, shift in cases.KELLOGG_QUADRANTS
    )
    exact = ng.IfPos(y, ng.IfPos(x, first, second), ng.IfPos(x, fourth, third))
    conductivity = CF([cases.KELLOGG_CONTRAST, 1] * 2)
    inflow = ng.IfPos(x * y, cases.KELLOGG_CONTRAST, 1) * gradient(exact) * ng.specialcf.normal(2)

    def error(u: ng.GridFunction) -> float:
        """No rule integrates the singularity, but a(exact, u) is an integral over the wall."""
        mesh = u.space.mesh
        mixed = ng.Integrate(inflow * u, mesh, definedon=mesh.Boundaries("wall"), order=14)
        energy = ng.Integrate(conductivity * grad(u) * grad(u), mesh, order=2 * u.space.globalorder)
        return sqrt(1 + (energy - 2 * mixed) / cases.KELLOGG_ENERGY)

    return Problem(geometry, error, conductivity, wall=exact)


PROBLEMS = {"lshape": lshape, "wave-front-steep": wave_front, "kellogg": kellogg}


def solve(problem: Problem, mesh: ng.Mesh, order: int) -> ng.GridFunction:
    space = ng.H1(mesh, order=order, dirichlet="wall")
    u, v = space.TnT()
    stiffness = ng.BilinearForm(problem.conductivity * grad(u) * grad(v) * dx, symmetric=True)
    stiffness.Assemble()
    load = ng.LinearForm(space)
    if problem.source is not None:
        load += problem.source * v * dx(bonus_intorder=problem.extra_quadrature)
    load.Assemble()
    solution = ng.GridFunction(space)
    if problem.wall is not None:
        solution.Set(problem.wall, definedon=mesh.Boundaries("wall"))
        load.vec.data -= stiffness.mat * solution.vec
    inverse = stiffness.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    solution.vec.data += inverse * load.vec
    return solution


def mark(problem: Problem, solution: ng.GridFunction) -> None:
    mesh, order = solution.space.mesh, solution.space.globalorder
    flux = problem.conductivity * grad(solution)
    recovered = ng.GridFunction(ng.HDiv(mesh, order=order - 1))
    recovered.Set(flux)
    gap = (flux - recovered) * (flux - recovered) / problem.conductivity
    squares = ng.Integrate(gap, mesh, order=2 * order - 2, element_wise=True).NumPy()
    mesh.ngmesh.Elements2D().NumPy()["refine"] = bulk(squares)


def rounds(problem: Problem, order: int) -> Iterator[Sample]:
    meter = Meter()
    with meter:
        mesh = ng.Mesh(problem.geometry.GenerateMesh(maxh=0.5))
    while True:
        with meter:
            solution = solve(problem, mesh, order)
            mark(problem, solution)
        unknowns = solution.space.FreeDofs().NumSet()
        yield Sample(problem.error(solution), unknowns, meter.seconds, meter.memory)
        with meter:
            mesh.Refine()


def cost(name: str, target: float, order: int) -> Sample:
    with ng.TaskManager():
        return fastest(lambda: follow(rounds(PROBLEMS[name](), order), target))


if __name__ == "__main__":
    with ng.TaskManager():
        print(follow(rounds(lshape(), order=2), target=float(sys.argv[1])))
