"""Many points at which the data that depend on time can be watched."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adaptsolve.arrays import Flags, Floats, Ints
from adaptsolve.operators.loads import outer_load, point_strengths
from adaptsolve.operators.sampling import on_boundary, scan_area, scan_length
from adaptsolve.operators.subdivision import Tops
from adaptsolve.problem.model import Datum, Model

FEWEST = 8
"""Points in a cell, so that a switch of one cell can be told from an edge that passes a point."""
_PLASTIC = 1.324717957244746
"""Multiples of its first two negative powers fill a square evenly."""


@dataclass(frozen=True, eq=False)
class Scan:
    """`sample(points, times)` gives one datum as (points, times); `measure` weights each point."""

    sample: Callable[[Ints, Floats], Floats]
    measure: Floats


def load_scans(model: Model, offset: float) -> list[Scan]:
    """The source, the inflow and the point sources, as far as they depend on time."""
    mesh, scans = model.mesh, []
    if model.source.varies_in_time:
        triangle, place, measure = _spread(mesh.areas, 0.4 * scan_area(mesh, model.source))
        u, v = (0.3 + place / _PLASTIC) % 1, (0.4 + place / _PLASTIC**2) % 1
        u, v = np.where(u + v > 1, [1 - u, 1 - v], [u, v])
        corners = mesh.corners[triangle].T
        x, y = (corners[:, 0] * (1 - u - v) + corners[:, 1] * u + corners[:, 2] * v)[..., None]
        scans.append(Scan(lambda i, t: model.source(triangle[i], x[i], y[i], t[None]), measure))
    if model.flux.varies_in_time or model.ambient.varies_in_time:
        edge, at, lengths = _along(model, ~model.fixed, model.flux, model.h, model.ambient)
        scans.append(
            Scan(lambda i, t: outer_load(model, offset, edge[i], at[:, i], t[None]), lengths)
        )
    if any(source.strength.varies_in_time for source in model.point_sources):
        scans.append(
            Scan(
                lambda i, t: point_strengths(model, t)[i // FEWEST],
                np.full(FEWEST * len(model.point_sources), 1 / FEWEST),
            )
        )
    return [scan for scan in scans if len(scan.measure)]


def value_scans(model: Model) -> list[Scan]:
    """The fixed values, if they depend on time."""
    if not (model.value.varies_in_time and model.fixed.any()):
        return []
    edge, at, measure = _along(model, model.fixed, model.value)
    return [
        Scan(lambda i, t: on_boundary(model.mesh, model.value, edge[i], at[:, i], t[None]), measure)
    ]


def _spread(measures: Floats, largest: float) -> tuple[Ints, Ints, Floats]:
    """For points with at most this measure each: the cell, the place in it and the measure."""
    counts = np.maximum(np.ceil(measures / largest), FEWEST * (measures > 0)).astype(np.int64)
    cell = np.repeat(np.arange(len(counts)), counts)
    return (
        cell,
        np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell],
        measures[cell] / counts[cell],
    )


def _along(model: Model, edges: Flags, *data: Datum) -> tuple[Ints, Floats, Floats]:
    mesh = model.mesh
    edge, place, measure = _spread(mesh.boundary_lengths * edges, scan_length(mesh, *data))
    first, last = Tops.boundary(mesh).corners[edge].transpose(2, 1, 0)
    fraction = (place + 1 / _PLASTIC) * measure / mesh.boundary_lengths[edge]
    return edge, (first + fraction * (last - first))[..., None], measure
