"""A quadtree that tells which triangles or segments are near a point, or near each other."""

import numpy as np

from adaptsolve.arrays import Floats, Ints

_LEAF_SHAPES = 12
_QUADRANTS = np.array([[-1.0, 1.0, -1.0, 1.0], [-1.0, -1.0, 1.0, 1.0]])


def ranges(start: Ints, count: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with start[i] <= j < start[i] + count[i]."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (start - np.cumsum(count) + count)[owner]


class Quadtree:
    """Square cells, halved until each meets few shapes, so that grading costs only depth.

    Attributes:
        child: (C,) the first of a cell's four children, or 0 for a leaf.
        start, count: (C,) where a leaf's shapes stand in `members`.
        members: shape numbers, leaf after leaf.
    """

    def __init__(self, shapes: Floats, margin: float | Floats, cover: Floats) -> None:
        """Sort shapes into the cells that they come within `margin` of.

        Args:
            shapes: (n, 3, 2) counter-clockwise triangles or (n, 2, 2) segments.
            margin: positive; one for all shapes or one for each.
            cover: (m, 2) points whose bounding box is all that will be searched.
        """
        extent = np.ptp(cover, axis=0)
        self._half = 0.51 * extent.max() + np.max(margin)
        # Off centre, so that the lines of a regular mesh do not run along the cells' sides.
        self._origin = cover.min(axis=0) + extent / 2 + 0.0043 * extent.max()
        x, y = ((shapes - self._origin) / self._half).T
        margin = np.broadcast_to(margin / self._half, len(shapes))
        box = np.array([x.min(0) - margin, x.max(0) + margin, y.min(0) - margin, y.max(0) + margin])
        # Side k keeps the shape in the half plane nx x + ny y <= offset.
        nx, ny = np.roll(y, -1, axis=0) - y, x - np.roll(x, -1, axis=0)
        length = np.hypot(nx, ny)
        offset = nx * x + ny * y + margin * length
        width = np.abs(nx[0] * ny[1] - nx[1] * ny[0]) / length.max(axis=0)
        planes = np.stack([nx, ny, offset], axis=1)

        centres, half = np.zeros((2, 1)), 1.0
        shape, cell = np.arange(len(shapes)), np.zeros(len(shapes), dtype=np.int64)
        children, leaves, members = [], [], []
        first, room = 0, 30 * len(shapes) + 500_000
        while cells := centres.shape[1]:
            # Halving a cell does not part shapes that are wider than it.
            narrow = (width[shape] < 4 * half) & (margin[shape] < half)
            split = np.bincount(cell[narrow], minlength=cells) > _LEAF_SHAPES
            split &= len(shape) < room
            rank = 4 * (np.cumsum(split) - 1)
            children.append(np.where(split, first + cells + rank, 0))
            onward = split[cell]
            leaves.append(first + cell[~onward])
            members.append(shape[~onward])
            room -= len(members[-1])
            first, half = first + cells, half / 2
            shape, cell = shape[onward], cell[onward]
            cx, cy = centres[0, cell], centres[1, cell]
            west, east = box[0, shape] <= cx, box[1, shape] >= cx
            south, north = box[2, shape] <= cy, box[3, shape] >= cy
            quadrant, pair = np.nonzero([west & south, east & south, west & north, east & north])
            shape, cell = shape[pair], rank[cell[pair]] + quadrant
            centres = (centres[:, split, None] + half * _QUADRANTS[:, None]).reshape(2, -1)
            cx, cy = centres[0, cell], centres[1, cell]
            meets = np.ones(len(shape), dtype=bool)
            for plane in planes:
                a, b, c = plane.take(shape, axis=1)
                meets &= a * cx + b * cy - half * (np.abs(a) + np.abs(b)) <= c
            shape, cell = shape[meets], cell[meets]

        leaf = np.concatenate(leaves)
        self.child = np.concatenate(children)
        self.count = np.bincount(leaf, minlength=first)
        self.start = np.cumsum(self.count) - self.count
        self.members = np.concatenate(members)[np.argsort(leaf, kind="stable")]

    def leaves(self, x: Floats, y: Floats) -> Ints:
        """The leaf that holds each finite point, or the nearest leaf."""
        x, y = (x - self._origin[0]) / self._half, (y - self._origin[1]) / self._half
        leaf = np.zeros(len(x), dtype=np.int64)
        point = np.arange(len(x) if self.child[0] else 0)
        cell = leaf
        while len(point):
            east, north = x > 0, y > 0
            cell = self.child[cell] + east + 2 * north
            x, y = 2 * (x - east) + 1, 2 * (y - north) + 1
            inner = self.child[cell] > 0
            if not inner.all():
                leaf[point] = cell
                point, cell, x, y = point[inner], cell[inner], x[inner], y[inner]
        return leaf

    def pairs(self) -> tuple[Ints, Ints]:
        """The pairs i < j of shapes that share a leaf, each once."""
        after = np.arange(len(self.members)) + 1
        i, j = ranges(after, np.repeat(self.start + self.count, self.count) - after)
        i, j = self.members[i], self.members[j]
        base = self.members.max(initial=0) + 1
        return np.divmod(np.unique(np.minimum(i, j) * base + np.maximum(i, j)), base)
