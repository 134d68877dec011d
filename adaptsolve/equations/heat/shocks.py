"""Jumps in the solution itself, after which no one slab converges at the full rate."""

import numpy as np

from adaptsolve.equations.heat.data import HeatData
from adaptsolve.equations.records import Nodes
from adaptsolve.operators.materials import STIFF_BIOT
from adaptsolve.operators.sampling import on_boundary
from adaptsolve.operators.shapes import SEGMENT, TRIANGLE
from adaptsolve.operators.subdivision import Tops
from adaptsolve.wavelets.forest import Forest
from adaptsolve.wavelets.index_set import IndexSet

_TILES = 10_000


def starts_with_shock(data: HeatData, first_output: float) -> bool:
    """Whether the initial state jumps, or does not match the walls that hold it."""
    model, materials, mesh = data.model, data.materials, data.model.mesh
    beside, points = mesh.boundary[:, 0], _boundary_points(data)
    depth = np.sqrt(first_output * materials.edge_conductance / materials.capacity.means[beside])
    held = model.fixed | (materials.h.means * depth > STIFF_BIOT * materials.edge_conductance)
    edges, soon = np.arange(len(beside)), 1e-14 * data.time.end
    value, ambient = (on_boundary(mesh, d, edges, points, soon, False) for d in (model.value, model.ambient))
    walls = np.where(model.fixed[:, None], value, ambient)[held]
    inside = on_boundary(mesh, lambda e, *at, check: data.time.initial(beside[e], *at, check=check), edges, points, 0.0, False)
    jump, low, high = _initial_jump(data)
    seen = np.append(walls[np.isfinite(walls)], [min(low, data.low), max(high, data.high)])
    noise = 1e-12 * np.abs(seen).max()
    mismatch = np.nan_to_num(np.abs(walls - inside[held])).max(initial=0)
    return bool(mismatch > 1e-3 * np.ptp(seen) + noise or jump > 2e-2 * np.ptp(seen) + noise)


def values_jump(data: HeatData, t: float) -> bool:
    """Whether the fixed values jump at a time, or the ambient ones under strong convection."""
    model, step = data.model, 1e-12 * data.time.end
    stiff, points = data.space.forest.basis.stiff_levels > 0, _boundary_points(data)
    for datum, held in ((model.value, model.fixed), (model.ambient, stiff)):
        edges = np.flatnonzero(held)
        early, before, after, late = (
            on_boundary(model.mesh, datum, edges, points[:, edges], t + k * step, False)
            for k in (-3, -1, 1, 3)
        )
        drift = np.abs(early - before) + np.abs(late - after) + 1e-12 * np.abs(after)
        if (np.abs(after - before) > 100 * drift).any():
            return True
    return False


def _boundary_points(data: HeatData) -> np.ndarray:
    return Tops.boundary(data.model.mesh).corners.transpose(1, 0, 2) @ SEGMENT.points.T


def _initial_jump(data: HeatData) -> tuple[float, float, float]:
    """The largest gap between the quadratics on neighbouring small tiles, and the range."""
    count, initial = data.space.forest.triangles, data.time.initial
    level = max(1, int(np.ceil(np.log(_TILES / count) / np.log(4)))) if initial.varies_in_space else 1
    tiling = Nodes(Forest(data.space.forest.basis, IndexSet.uniform(count, level))).tiling
    at = tiling.points[tiling.tiles[:, :3]].transpose(2, 0, 1) @ TRIANGLE.points.T
    samples = initial(tiling.root, *at)
    values, nodes = (samples @ TRIANGLE.project).ravel(), tiling.tiles.ravel()
    highest = np.full(len(tiling.points), -np.inf)
    np.maximum.at(highest, nodes, values)
    return float(np.max(highest[nodes] - values)), float(samples.min()), float(samples.max())
