"""Constrained Delaunay triangulation and its refinement, by pythoncdt."""

from typing import NamedTuple

import numpy as np
import pythoncdt as cdt

from adaptsolve.arrays import Flags, Floats, Ints
from adaptsolve.errors import InputError
from adaptsolve.mesh.limits import MAX_STEINER_POINTS
from adaptsolve.mesh.segments import winding_numbers

MIN_ANGLE = 25.02


class Triangulation(NamedTuple):
    points: Floats
    triangles: Ints
    host: Ints


def triangulate(points: Floats, segments: Ints, walls: Flags) -> Triangulation:
    t = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    t.insert_vertices(np.ascontiguousarray(points))
    t.insert_edges(np.ascontiguousarray(segments, dtype=np.uintc))
    def read():
        v = t.vertices_array()
        v = np.column_stack([v["x"], v["y"]])
        tri = t.triangles_array()["vertices"].astype(np.int64)
        return v, tri, winding_numbers(v[tri].mean(axis=1), points[segments[walls]]) % 2 == 1
    v, tri, inside = read()
    t.refine_triangles(MAX_STEINER_POINTS, cdt.RefinementCriterion.SMALLEST_ANGLE, np.radians(MIN_ANGLE), set(np.flatnonzero(~inside).tolist()), 1e-9)
    v, tri, inside = read()
    number = {(min(a, b), max(a, b)): k for k, (a, b) in enumerate((segments + 3).tolist())}
    host = np.full(len(v), -1)
    for piece, (original, *_) in t.piece_to_originals_iter():
        host[[piece.v1, piece.v2]] = number[original.v1, original.v2]
    host[: len(points) + 3] = -1
    return Triangulation(v[3:], tri[inside] - 3, host[3:])
