"""How large and how fine a geometry may be."""

import numpy as np

from adaptsolve.arrays import Floats
from adaptsolve.errors import InputError

MAX_POLYGON_VERTICES = 50_000
"""Outline, holes and regions together."""

MAX_POLYGONS = 5_000
"""The outline, the holes and the regions."""

MAX_STEINER_POINTS = 200_000
"""Vertices that the mesher may add to keep its triangles well shaped."""

MAX_TRIANGLES = 1_000_000
"""Triangles in a coarse mesh that the user gives."""

MAX_FILE_BYTES = 200_000_000
"""Size of a mesh file."""

LENGTHS = (1e-60, 1e60)
"""Least and greatest size of a domain; fourth powers of these are still normal numbers."""

SNAP = 1e-9
"""Points closer than this fraction of the domain's size are one point."""


def rounding(points: Floats) -> float:
    """A bound on how far rounding has moved `points`, after a few operations on them."""
    return 4 * float(np.finfo(np.float64).eps * np.abs(points).max())


def snap_distance(points: Floats) -> float:
    """The distance within which two points of a domain with these vertices are one."""
    return SNAP * float(np.ptp(points, axis=0).max()) + rounding(points)


def check_coordinates(points: Floats, key: str) -> None:
    """Refuse (n, 2) points that floating-point arithmetic cannot mesh."""
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        raise InputError(f"{key}: vertex {finite.argmin()} is not finite; give two numbers")
    reach = np.abs(points).max()
    size = np.ptp(points, axis=0).max() if reach <= LENGTHS[1] else np.inf
    if size == 0:
        raise InputError(f"{key}: all vertices coincide; give points that enclose an area")
    if not LENGTHS[0] <= size <= LENGTHS[1]:
        raise InputError(
            f"{key}: lengths must lie between {LENGTHS[0]:g} and {LENGTHS[1]:g}; change the unit"
        )
    if rounding(points) > 1e-4 * size:
        raise InputError(
            f"{key}: a shape of size {size:.3g} at {reach:.3g} from the origin is lost in "
            "rounding; move the origin closer"
        )


def check_polygon_counts(polygons: int, vertices: int) -> None:
    """Refuse a drawing that is too large."""
    for count, limit, things in (
        (polygons, MAX_POLYGONS, "polygons"),
        (vertices, MAX_POLYGON_VERTICES, "vertices"),
    ):
        if count > limit:
            raise InputError(
                f"domain: the outline, holes and regions have more than the limit of {limit:,} "
                f"{things}; simplify the shape, or give a mesh file"
            )


def check_triangle_count(count: int, key: str) -> None:
    """Refuse a coarse mesh that is too large."""
    if count > MAX_TRIANGLES:
        raise InputError(
            f"{key}: {count:,} triangles are more than the limit of {MAX_TRIANGLES:,}; "
            "give a coarser mesh, which the solver refines where it must"
        )
