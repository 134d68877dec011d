"""Mesh a polygon with holes and regions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adaptsolve.arrays import Floats, Ints
from adaptsolve.errors import InputError
from adaptsolve.mesh.arrangement import INTERFACE, Arrangement, overlay
from adaptsolve.mesh.coarse import CoarseMesh
from adaptsolve.mesh.delaunay import triangulate
from adaptsolve.mesh.limits import MAX_POLYGON_VERTICES, check_coordinates, snap_distance
from adaptsolve.mesh.outlines import Loop, Outline, check_apart, check_holes_inside, clean_loop, join_loops
from adaptsolve.mesh.segments import winding_numbers
from adaptsolve.mesh.triangles import checked_mesh

__all__ = ["Outline", "mesh_polygon"]


def mesh_polygon(outline: Outline, holes: Sequence[Outline], regions: Sequence[Outline]) -> CoarseMesh:
    """Triangulate what lies inside `outline` and outside `holes`, along the edges of `regions`."""
    for polygon in (outline, *holes, *regions):
        check_coordinates(np.asarray(polygon.points, dtype=float), polygon.key)
    snap = snap_distance(outline.points)
    walls = [clean_loop(polygon, snap) for polygon in (outline, *holes)]
    patches = [clean_loop(polygon, snap) for polygon in regions]
    check_apart(walls, snap)
    check_holes_inside(walls[0], walls[1:])
    names = [name for wall in walls for name in wall.edge_names]
    number = {name: k for k, name in enumerate(dict.fromkeys(names))}
    points, segments = join_loops(walls + patches)
    tags = np.full(len(segments), INTERFACE)
    tags[: len(names)] = [number[name] for name in names]
    points, segments, tags = overlay(Arrangement(points, segments, tags), snap)
    low, size = points.min(axis=0), np.ptp(points, axis=0).max()
    unit = (points - low) / size
    fine, triangles, host = triangulate(unit, segments, tags != INTERFACE)
    vertices = low + size * fine
    vertices[: len(points)] = points
    a, b = points[segments[host[host >= 0]].T]
    vertices[host >= 0] = np.where(a == b, a, vertices[host >= 0])
    mesh, source = checked_mesh(vertices, triangles, outline.key)
    ends = source[mesh.boundary_vertices]
    whole = {(min(a, b), max(a, b)): k for k, (a, b) in enumerate(segments.tolist())}
    segment = [max(host[a], host[b]) if max(a, b) >= len(points) else whole[min(a, b), max(a, b)] for a, b in ends.tolist()]
    label = np.full(len(triangles), "default", dtype=object)
    for patch in patches:
        label[winding_numbers(mesh.corners.mean(axis=1), patch.edges) != 0] = patch.outline.name
    region_names, region = np.unique(label, return_inverse=True)
    return replace(mesh, region=region, region_names=tuple(region_names), boundary_tag=tags[segment], boundary_names=tuple(number))
