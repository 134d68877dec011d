"""Few, well-shaped triangles for an arrangement, whatever its unit and origin."""

from collections.abc import Iterator

import numpy as np

from adaptsolve.arrays import Floats, Ints
from adaptsolve.errors import InputError
from adaptsolve.mesh.arrangement import INTERFACE, Arrangement, insert
from adaptsolve.mesh.delaunay import Delaunay, Triangulation
from adaptsolve.mesh.limits import MAX_STEINER_POINTS, SNAP
from adaptsolve.mesh.quadtree import ranges
from adaptsolve.mesh.quality import angles
from adaptsolve.mesh.segments import find_contacts, norm, place, project
from adaptsolve.mesh.tips import fence_tips

# 25 degrees, and room for what the way back from the grid does to an angle.
_ANGLE = 25.1
_GRID_STEPS = 2048
_SECOND_TRY_TRIANGLES = 20_000
_NONE = np.empty((0, 2), dtype=np.int64)


def triangulate(lines: Arrangement, key: str) -> Triangulation:
    """Mesh to 25 degrees, except in the tips of corners that are sharper.

    The mesher works on a copy of unit size that is rounded to a grid well below its finest
    detail. Squares and circles are full of ties, which rounding errors would otherwise break
    differently in each unit of length.
    """
    low, size = lines.points.min(axis=0), np.ptp(lines.points, axis=0).max()
    unit = (lines.points - low) / size
    detail = _finest_detail(unit, lines.segments, key)
    step = detail / _GRID_STEPS
    # Not 0.5, or simple fractions would fall on the point where the rounding turns.
    grid = np.floor(unit / step + 0.4871) * step
    numbered = Arrangement(grid, lines.segments, np.arange(len(lines.segments)))
    try:
        best = _fewest_triangles(numbered, int((lines.tags != INTERFACE).sum()), detail)
    except _TooFine as error:
        raise InputError(
            f"{key}: the geometry is too thin near {place(low + size * error.args[0])}: "
            f"well-shaped triangles would need more than {MAX_STEINER_POINTS:,} vertices. Close or "
            "widen the gap or layer there, or give a mesh of your own"
        ) from None

    points, pieces, segment = best.lines
    given = segment < len(lines.segments)
    pieces, segment = pieces[given], segment[given]
    start, end = lines.segments[segment].T[..., None]
    fraction = project(points[pieces], grid[start], grid[end])[1][..., None]
    vertices = low + size * points
    vertices[pieces] = lines.points[start] + fraction * (lines.points[end] - lines.points[start])
    vertices[: len(grid)] = lines.points
    return best._replace(lines=Arrangement(vertices, pieces, lines.tags[segment]))


class _TooFine(Exception):
    """Refinement ran out of points; the argument is a place where they crowd."""


def _finest_detail(points: Floats, segments: Ints, key: str) -> float:
    """A power of two below the distance from any point to a segment that it does not end."""
    shortest = norm(points[segments[:, 1]] - points[segments[:, 0]]).min()
    detail = float(2 ** np.floor(np.log2(0.4317 * shortest)))
    while detail > SNAP and any(
        map(len, find_contacts(points, segments, 1.0731 * detail, points, key))
    ):
        detail /= 8
    return detail


def _fewest_triangles(lines: Arrangement, walls: int, detail: float) -> Triangulation:
    """The best of a few starts for the refinement."""
    plain = Delaunay(lines, walls).result()
    if _smallest_angles(plain).min() >= _ANGLE:
        return plain
    fenced, bases = fence_tips(lines, plain.triangles, walls, _ANGLE)
    best = _refine(fenced, bases, walls, detail, MAX_STEINER_POINTS)
    if len(best.triangles) > _SECOND_TRY_TRIANGLES:
        return best
    for start in [lines] if len(bases) else _evenly_cut(lines, best.lines):
        try:
            other = _refine(start, _NONE, walls, detail, len(best.lines.points) - len(start.points))
        except _TooFine:
            continue
        if len(other.triangles) < len(best.triangles) and _no_worse(other, best):
            best = other
    return best


def _refine(
    lines: Arrangement, spared: Ints, walls: int, detail: float, budget: int
) -> Triangulation:
    delaunay = Delaunay(lines, walls)
    if not delaunay.refine(_ANGLE, detail / 64, max(budget, 0), spared):
        points = delaunay.points
        cells = np.floor(64 * points).clip(0, 63).astype(np.int64) @ [64, 1]
        raise _TooFine(points[cells == np.bincount(cells).argmax()][-1])
    return delaunay.result()


def _evenly_cut(lines: Arrangement, pieces: Arrangement) -> Iterator[Arrangement]:
    """Cut the segments that refinement halved into near-equal `pieces` into fewer at the start.

    Halving a strip's sides can take almost twice the triangles that its width calls for.
    """
    lengths = norm(np.diff(pieces.points[pieces.segments], axis=1)[:, 0])
    start, end = lines.points[lines.segments.T]
    count = np.bincount(pieces.tags)
    longest = np.zeros(len(count))
    np.maximum.at(longest, pieces.tags, lengths)
    even = np.flatnonzero((count > 3) & (count * longest < 1.3 * norm(end - start)))
    for share in (0.6, 0.7, 0.8) if len(even) else ():
        parts = np.ceil(share * count[even]).astype(np.int64)
        owner, k = ranges(np.ones_like(even), parts - 1)
        host = even[owner]
        new = start[host] + (k / parts[owner])[:, None] * (end - start)[host]
        yield insert(lines, new, host[:, None])


def _no_worse(first: Triangulation, second: Triangulation) -> bool:
    """Whether `first` has no more thin triangles than `second`, and none that is thinner."""
    a, b = _smallest_angles(first), _smallest_angles(second)
    thinner = a.min() < 0.999 * min(b.min(), _ANGLE)
    return not thinner and bool((a < _ANGLE).sum() <= (b < _ANGLE).sum())


def _smallest_angles(mesh: Triangulation) -> Floats:
    return angles(mesh.lines.points[mesh.triangles]).min(axis=1)
