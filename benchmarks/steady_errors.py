"""True errors of adaptsolve's steady solutions, from the tiles in a result file.

None of the solver's own figures enter, so an inexact solve or a poor load cannot hide.
"""

from collections.abc import Iterator
from math import sqrt
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

from adaptsolve import Solution
from benchmarks import cases, exact
from benchmarks.exact import Array


class Tiles:
    """A piecewise quadratic on L tiles.

    Attributes:
        values: (6, L) at the vertices, then at the midpoints of the opposite sides.
        corners: (3, 2, L) the vertices.
        coarse_corners: (3, 2, L) those of the coarse triangle of which a tile is a small copy.
    """

    def __init__(self, path: Path) -> None:
        with h5py.File(path) as file:
            mesh, group = file["mesh"], file["solution"]
            nodes = group["tiles"][()].T
            roots = mesh["triangles"][()][group["root"][()]].T
            self.values = group["values"][()][nodes]
            self.corners = group["points"][()][nodes[:3]].transpose(0, 2, 1)
            self.coarse_corners = mesh["vertices"][()][roots].transpose(0, 2, 1)

    def gradients(self, corners: Array, order: int) -> Iterator[tuple[Array, Array, Array]]:
        """Position, weight and gradient, on all tiles, at each point of a collapsed Gauss rule."""
        sides = corners[[2, 0, 1]] - corners[[1, 2, 0]]
        hats = np.stack([-sides[:, 1], sides[:, 0]], axis=1) / (2 * _areas(corners))
        points, weights = _gauss(order)
        for s, outer in zip(points, weights, strict=True):
            for t, inner in zip(points, weights, strict=True):
                b = np.array([s, (1 - s) * t, (1 - s) * (1 - t)])[:, None]
                slopes = (4 * b - 1) * self.values[:3]
                slopes += 4 * b[[1, 2, 0]] * self.values[[5, 3, 4]]
                slopes += 4 * b[[2, 0, 1]] * self.values[[4, 5, 3]]
                weight = 2 * (1 - s) * outer * inner * _areas(corners)
                position = np.tensordot(b[:, 0], corners, 1)
                yield position, weight, np.einsum("kl,kdl->dl", slopes, hats)

    def energies(self) -> Array:
        """(L,) the integral of |grad u|^2. It ignores scale, so tiles may be below rounding."""
        rule = self.gradients(self.coarse_corners, order=2)
        return np.sum([weight * (slope**2).sum(axis=0) for _, weight, slope in rule], axis=0)


def _areas(corners: Array) -> Array:
    first, second = corners[1:] - corners[0]
    return (first[0] * second[1] - first[1] * second[0]) / 2


def _gauss(order: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2


def _lshape(tiles: Tiles, _solution: Solution) -> float:
    integrals = _areas(tiles.corners) * tiles.values[3:].mean(axis=0)
    return sqrt(cases.LSHAPE_ENERGY - np.sum(2 * integrals - tiles.energies()))


def _wave_front(tiles: Tiles, _solution: Solution) -> float:
    difference = norm = 0.0
    for position, weight, gradient in tiles.gradients(tiles.corners, order=6):
        slope = exact.front_gradient(position)
        difference += np.sum(weight * (gradient - slope) ** 2)
        norm += np.sum(weight * slope**2)
    return sqrt(difference / norm)


def _kellogg(tiles: Tiles, solution: Solution) -> float:
    energy = tiles.energies() @ exact.kellogg_conductivity(tiles.coarse_corners.mean(axis=0))
    points, weights = _gauss(3)
    along = (np.arange(-512, 512)[:, None] + points) / 512
    mixed = 0.0
    for normal in np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]):
        wall = np.array([normal[0] - normal[1] * along, normal[1] + normal[0] * along])
        mixed += np.sum(weights / 512 * exact.kellogg_inflow(wall, normal) * solution(*wall))
    return sqrt(1 + (energy - 2 * mixed) / cases.KELLOGG_ENERGY)


def measure(name: str, solution: Solution) -> float:
    """The error that `cases.STEADY` names for the case."""
    with TemporaryDirectory() as folder:
        solution.save(path := Path(folder, "result.h5"))
        tiles = Tiles(path)
    errors = {"lshape": _lshape, "wave-front-steep": _wave_front, "kellogg": _kellogg}
    return errors[name](tiles, solution)
