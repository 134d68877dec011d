"""Heat on the L-shape has no known solution. This one has a relative error of about 2e-5."""

import ngsolve as ng
import numpy as np
from ngsolve import dx, grad
from scipy.linalg import eigh
from scipy.sparse import csr_array

from benchmarks import heat_errors
from benchmarks.exact import Array
from benchmarks.peers import ngsolve_steady
from benchmarks.peers.ngsolve_heat import as_function


def _space() -> ng.H1:
    """Fine enough everywhere for the early layers, and refined until the steady error is 5e-6."""
    problem = ngsolve_steady.lshape()
    mesh = ng.Mesh(problem.geometry.GenerateMesh(maxh=0.15))
    while problem.error(solution := ngsolve_steady.solve(problem, mesh, order=5)) > 5e-6:
        ngsolve_steady.mark(problem, solution)
        mesh.Refine()
    return solution.space


def write(path: str) -> None:
    """Save the gradients at the points of `heat_errors.lshape_rule`.

    At all times the solution is close to the span of (A + s M)^-1 f for a range of shifts s.
    With A p = rate M p and p.M p = 1 there, u(t) = sum of (1 - exp(-rate t)) (f.p) p / rate.
    """
    space = _space()
    u, v = space.TnT()
    source = ng.LinearForm(v * dx).Assemble()

    def response(shift: float) -> Array:
        form = ng.BilinearForm((grad(u) * grad(v) + shift * u * v) * dx, symmetric=True).Assemble()
        result = ng.GridFunction(space)
        result.vec.data = form.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky") * source.vec
        return result.vec.FV().NumPy().copy()

    free = np.array(list(space.FreeDofs()))
    responses = np.transpose([response(shift) for shift in (0, *np.logspace(1, 5, 13))])
    span = np.zeros_like(responses)
    span[free] = np.linalg.qr(responses[free]).Q
    forms = [ng.BilinearForm(form * dx).Assemble() for form in (grad(u) * grad(v), u * v)]
    rates, modes = eigh(*(span.T @ (csr_array(form.mat.CSR()) @ span) for form in forms))
    modes = span @ modes
    amplitudes = source.vec.FV().NumPy() @ modes / rates
    solution = as_function(space, lambda t: modes @ (-np.expm1(-rates * t) * amplitudes))
    np.save(path, heat_errors.lshape_rule().gradients(solution))
