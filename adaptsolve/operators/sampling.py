"""How finely data are scanned, and how a datum is evaluated on cells."""

from collections.abc import Callable

import numpy as np

from adaptsolve.arrays import Flags, Floats, Ints
from adaptsolve.mesh.coarse import CoarseMesh
from adaptsolve.operators.shapes import SEGMENT
from adaptsolve.operators.subdivision import Tops
from adaptsolve.problem.model import Datum, Model

TRIANGLE_SCAN = 1e-5
"""Largest area of a scanned triangle, over size^2. It finds a spot of diameter size / 500."""

SEGMENT_SCAN = 1 / 2000
"""Largest length of a scanned boundary segment, over the size of the domain."""


def on_boundary(
    mesh: CoarseMesh,
    datum: Callable[..., Floats],
    edge: Ints,
    points: Floats,
    t: Floats | float = 0.0,
    check: bool = True,
) -> Floats:
    """A datum at points (2, n, q) of boundary edges.

    Where the domain lies below the x axis, y = 0 is passed as -0.0, so that angles take the
    value that they have on that bank of a slit.
    """
    x, y = points
    below = (mesh.boundary_normals[edge, 1] > 0)[:, None]
    return datum(edge, x, np.where(below & (y == 0), -0.0, y), t, check=check)


def scan_area(mesh: CoarseMesh, *data: Datum) -> float:
    """The largest area of a cell in a scan of these data."""
    return TRIANGLE_SCAN * mesh.size**2 if any(d.varies_in_space for d in data) else np.inf


def scan_length(mesh: CoarseMesh, *data: Datum) -> float:
    """The largest length of a boundary segment in a scan of these data."""
    return SEGMENT_SCAN * mesh.size if any(d.varies_in_space for d in data) else np.inf


def is_zero(datum: Datum) -> bool:
    """Whether the datum is known to vanish everywhere and always."""
    return datum.constants is not None and not datum.constants.any()


def ambient_range(model: Model, cooled: Flags) -> tuple[float, float]:
    """About the lowest and highest ambient value on the flagged edges; inf and -inf if none."""
    edges = np.flatnonzero(cooled)
    points = Tops.boundary(model.mesh).corners[edges].transpose(1, 0, 2) @ SEGMENT.points.T
    values = on_boundary(model.mesh, model.ambient, edges, points)
    return float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
