"""scikit-fem's adaptive loop: quadratics, SciPy's direct solver, the residual estimator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np
import skfem as fem
from skfem.helpers import dot, grad

from benchmarks import cases, exact
from benchmarks.exact import Array
from benchmarks.meter import Meter
from benchmarks.peers.marking import bulk
from benchmarks.samples import Sample, fastest, follow

Field = Callable[[Array], Array | float]

ELEMENT = fem.ElementTriP2()


@dataclass
class Problem:
    """-div(conductivity grad u) = source with u = wall on the boundary."""

    mesh: fem.MeshTri
    error: Callable[[fem.Basis, Array], float]
    conductivity: Field = lambda x: np.ones_like(x[0])
    source: Field = lambda x: 0.0
    wall: Field = lambda x: 0.0
    quadrature: int = 2


def lshape() -> Problem:
    def error(basis: fem.Basis, u: Array) -> float:
        gain = fem.Functional(lambda w: 2 * w.u - dot(grad(w.u), grad(w.u)))
        return sqrt(cases.LSHAPE_ENERGY - gain.assemble(basis, u=u))

    return Problem(fem.MeshTri.init_lshaped(), error, source=lambda x: 1.0)


def wave_front() -> Problem:
    def error(basis: fem.Basis, u: Array) -> float:
        fine = fem.Basis(basis.mesh, ELEMENT, intorder=10)
        slope = exact.front_gradient(np.asarray(fine.global_coordinates()))
        gap = grad(fine.interpolate(u)) - slope
        return sqrt(np.sum(gap**2 * fine.dx) / np.sum(slope**2 * fine.dx))

    mesh = fem.MeshTri().refined(1)
    return Problem(mesh, error, source=exact.front_source, wall=exact.front_value, quadrature=6)


def kellogg() -> Problem:
    conductivity, inflow = exact.kellogg_conductivity, exact.kellogg_inflow

    def error(basis: fem.Basis, u: Array) -> float:
        mixed = fem.Functional(lambda w: inflow(np.asarray(w.x), np.asarray(w.n)) * w.u)
        energy = fem.Functional(lambda w: conductivity(w.x) * dot(grad(w.u), grad(w.u)))
        wall = basis.boundary(intorder=10)
        gap = energy.assemble(basis, u=u) - 2 * mixed.assemble(wall, u=u)
        return sqrt(1 + gap / cases.KELLOGG_ENERGY)

    mesh = fem.MeshTri.init_sqsymmetric().scaled(2.0).translated((-1.0, -1.0))
    return Problem(mesh, error, conductivity, wall=exact.kellogg_value)


PROBLEMS = {"lshape": lshape, "wave-front-steep": wave_front, "kellogg": kellogg}


def solve(problem: Problem, basis: fem.Basis, conductivity: Array) -> Array:
    stiffness = fem.BilinearForm(lambda u, v, _: conductivity[:, None] * dot(grad(u), grad(v)))
    source = problem.source(np.asarray(basis.global_coordinates()))
    load = fem.LinearForm(lambda v, _: source * v)
    wall = basis.get_dofs().all()
    u = basis.zeros()
    u[wall] = problem.wall(basis.doflocs[:, wall])
    return fem.solve(*fem.condense(stiffness.assemble(basis), load.assemble(basis), x=u, D=wall))


def indicators(problem: Problem, basis: fem.Basis, conductivity: Array, u: Array) -> Array:
    """h^2 |f + k lap u|^2 / k on each triangle, plus h |jump of the flux|^2 / k on its edges."""
    mesh = basis.mesh
    # Quadratic elements have no second derivatives here: take the divergence of the linear flux.
    corners = fem.Basis(mesh, ELEMENT, quadrature=(np.eye(2, 3, 1), np.ones(3)))
    slopes = grad(corners.interpolate(u))
    inverse = corners.mapping.invDF(corners.X[:, :1])[..., 0]
    laplacian = np.einsum("jit,itj->t", inverse, slopes[..., 1:] - slopes[..., :1])
    source = problem.source(np.asarray(basis.global_coordinates()))
    residual = source + (conductivity * laplacian)[:, None]
    inside = basis.dx.sum(axis=1) * np.sum(residual**2 * basis.dx, axis=1) / conductivity

    sides = [fem.InteriorFacetBasis(mesh, ELEMENT, side=side, intorder=2) for side in (0, 1)]
    left, right = (conductivity[side.tind, None] for side in sides)
    jump = left * grad(sides[0].interpolate(u)) - right * grad(sides[1].interpolate(u))
    squares = fem.Functional(lambda w: w.h * dot(jump, w.n) ** 2 / np.maximum(left, right))
    edges = np.zeros(mesh.nfacets)
    edges[sides[0].find] = squares.elemental(sides[0])
    return inside + edges[mesh.t2f].sum(axis=0) / 2


def rounds(problem: Problem) -> Iterator[Sample]:
    meter, mesh = Meter(), problem.mesh
    while True:
        with meter:
            basis = fem.Basis(mesh, ELEMENT, intorder=problem.quadrature)
            conductivity = np.asarray(problem.conductivity(mesh.p[:, mesh.t].mean(axis=1)))
            u = solve(problem, basis, conductivity)
            marked = bulk(indicators(problem, basis, conductivity, u))
        unknowns = int(basis.N) - len(basis.get_dofs().all())
        yield Sample(problem.error(basis, u), unknowns, meter.seconds, meter.memory)
        with meter:
            mesh = mesh.refined(np.flatnonzero(marked))


def cost(name: str, target: float) -> Sample:
    return fastest(lambda: follow(rounds(PROBLEMS[name]()), target))
