"""Where straight segments meet, and which points they enclose."""

from typing import NamedTuple

import numpy as np

from adaptsolve.arrays import Floats, Ints
from adaptsolve.errors import InputError
from adaptsolve.mesh.quadtree import Quadtree, ranges

_MAX_PAIRS = 10_000_000
_BATCH = 500_000


class Contacts(NamedTuple):
    """The ways in which segments meet other than at a vertex that they share by number.

    Attributes:
        coincident: (n, 2) two vertices at one place.
        touching: (n, 2) a segment, and a vertex that lies on it between its ends.
        crossing: (n, 2) two segments that cross, clear of their ends.
    """

    coincident: Ints
    touching: Ints
    crossing: Ints


def cross(a: Floats, b: Floats) -> Floats:
    """Twice the signed area that the plane vectors `a` and `b` span."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(a: Floats) -> Floats:
    """Lengths of plane vectors."""
    return np.hypot(a[..., 0], a[..., 1])


def project(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The distance from points to segments, and the fraction along them that is nearest."""
    along, offset = end - start, points - start
    fraction = np.clip((offset * along).sum(axis=-1) / (along * along).sum(axis=-1), 0, 1)
    return norm(offset - fraction[..., None] * along), fraction


def place(point: Floats) -> str:
    """A point as messages show it."""
    return f"({point[0] + 0.0:.12g}, {point[1] + 0.0:.12g})"


def find_contacts(
    points: Floats, segments: Ints, reach: float | Floats, cover: Floats, key: str
) -> Contacts:
    """All contacts in the bounding box of `cover`; a segment feels what is within its `reach`."""
    pairs = nearby_pairs(points, segments, reach, cover, key)
    reach = np.broadcast_to(reach, len(segments))
    found = [
        _contacts_among(pairs[k : k + _BATCH], points, segments, reach)
        for k in range(0, max(len(pairs), 1), _BATCH)
    ]
    return Contacts(*(np.concatenate(kind) for kind in zip(*found, strict=True)))


def nearby_pairs(
    points: Floats, segments: Ints, reach: float | Floats, cover: Floats, key: str
) -> Ints:
    """(n, 2) pairs of segments, among them all that come within the `reach` of either."""
    if len(segments) <= 64:
        return np.column_stack(np.triu_indices(len(segments), 1))
    tree = Quadtree(points[segments], reach, cover)
    if tree.count @ tree.count > 2 * _MAX_PAIRS:
        crowd = tree.members[tree.start[tree.count.argmax()]]
        raise InputError(
            f"{key}: too many edges cross or crowd the one from "
            f"{place(points[segments[crowd, 0]])}; check the order of the vertices, or "
            "simplify the shape"
        )
    return np.column_stack(tree.pairs())


def _contacts_among(pairs: Ints, points: Floats, segments: Ints, reach: Floats) -> Contacts:
    """Hold each end of either segment of a pair against the other segment."""
    segment = pairs[:, [0, 0, 1, 1]]
    vertex = segments[pairs[:, ::-1]].reshape(-1, 4)
    first, last, reach = segments[segment, 0], segments[segment, 1], reach[segment]
    from_first, from_last = points[vertex] - points[first], points[vertex] - points[last]
    along = points[last] - points[first]
    to_first, to_last = norm(from_first), norm(from_last)
    # Measured from the nearer end: the other may be very far away.
    nearer = np.where((to_first < to_last)[..., None], from_first, from_last)
    height = cross(along, nearer) / norm(along)
    at_end = np.minimum(to_first, to_last) <= reach
    between = ((from_first * along).sum(-1) > 0) & ((from_last * along).sum(-1) < 0)
    touching = ~at_end & between & (np.abs(height) <= reach)
    end = np.where(to_first < to_last, first, last)
    coincident = at_end & (vertex != end)
    left = height > 0
    crossing = (left[:, 0] != left[:, 1]) & (left[:, 2] != left[:, 3])
    crossing &= ~(at_end | touching).any(axis=1)
    # Along one straight line the signs above are noise, so the boxes must overlap too.
    ends = points[segments[pairs]]
    crossing &= (ends.min(axis=2).max(axis=1) <= ends.max(axis=2).min(axis=1)).all(axis=1)
    return Contacts(
        np.column_stack([end[coincident], vertex[coincident]]),
        np.column_stack([segment[touching], vertex[touching]]),
        pairs[crossing],
    )


def crossing_points(first: Floats, second: Floats) -> Floats:
    """Where the (n, 2, 2) segments `first` cross `second`; exactly on any along an axis."""
    swap = norm(first[:, 1] - first[:, 0]) > norm(second[:, 1] - second[:, 0])
    short, long = np.where(swap[:, None, None], [second, first], [first, second])
    u, v = short[:, 1] - short[:, 0], long[:, 1] - long[:, 0]
    fraction = cross(long[:, 0] - short[:, 0], v) / cross(u, v)
    return np.where(v == 0, long[:, 0], short[:, 0] + fraction[:, None] * u)


def winding_numbers(points: Floats, loops: Floats) -> Ints:
    """How often the closed chains of (n, 2, 2) segments `loops` wind around each point.

    Counts the signed crossings of a ray from the point, along the axis that has fewer in all.
    """
    sweeps = []
    for axis in (0, 1):
        order = np.argsort(points[:, axis])
        low, high = np.searchsorted(points[order, axis], np.sort(loops[:, :, axis], axis=1)).T
        sweeps.append((int((high - low).sum()), axis, order, low, high - low))
    work, axis, order, low, count = min(sweeps, key=lambda sweep: sweep[0])
    winding = np.zeros(len(points), dtype=np.int64)
    for batch in np.array_split(np.arange(len(loops)), work // _BATCH + 1):
        segment, point = ranges(low[batch], count[batch])
        start, end = loops[batch[segment], 0], loops[batch[segment], 1]
        side = np.sign(cross(end - start, points[order[point]] - start))
        hit = side == np.sign(end[:, axis] - start[:, axis])
        np.add.at(winding, order[point[hit]], side[hit].astype(np.int64))
    return winding
