"""The wavelets and their matrices, built the slow and obvious way on uniform refinements.

Nothing here uses the package. A point is a complex number; a triangle is three of them.
"""

from collections import defaultdict
from itertools import permutations

import numpy as np
from scipy import sparse

# The local functions of arXiv:1801.00978, by barycentric coordinates times 4.
LOCAL = {
    "400": {"400": 72, "301": 6, "310": 6},
    "022": {"022": 1560 / 81, "031": 530 / 81, "013": 530 / 81, "121": 50 / 81, "112": 50 / 81},
    "031": {"031": 1, "022": -12 / 25, "013": -2 / 25, "121": -8 / 25, "112": 1 / 25},
    "211": {"211": -5 / 4, "121": 1, "112": 1},
}
COUPLINGS = [("031", "040", 3 / 100), ("211", "400", -1 / 48), ("211", "022", 9 / 80)]
OLD = ["400", "040", "004", "022", "202", "220"]
NEW = ["031", "013", "103", "301", "310", "130", "211", "121", "112"]


def key(point):
    """The same for points that differ by rounding."""
    return round(point.real * 2**24), round(point.imag * 2**24)


def node(triangle, name):
    return sum(int(digit) * corner for digit, corner in zip(name, triangle, strict=True)) / 4


def children(triangle):
    a, b, c, bc, ca, ab = (node(triangle, name) for name in OLD)
    return [(a, ab, ca), (ab, b, bc), (ca, bc, c), (bc, ca, ab)]


def area(triangle):
    a, b, c = triangle
    return abs(((b - a).conjugate() * (c - a)).imag) / 2


def quadratics(triangle, points):
    """Values and the two derivatives, each (points, 6), of the nodal quadratics."""

    def monomials(z):
        x, y = (z - triangle[0]).real, (z - triangle[0]).imag
        o, i = 0 * x, 0 * x + 1
        rows = [i, x, y, x * x, x * y, y * y], [o, i, o, 2 * x, y, o], [o, o, i, o, x, 2 * y]
        return np.transpose(rows, (0, 2, 1))

    at_nodes = monomials(np.array([node(triangle, name) for name in OLD]))[0]
    return monomials(np.asarray(points)) @ np.linalg.inv(at_nodes)


_LINE, _LINE_WEIGHTS = np.polynomial.legendre.leggauss(4)
LINE, LINE_WEIGHTS = (_LINE + 1) / 2, _LINE_WEIGHTS / 2


def gauss(triangle):
    """Points and weights of a product rule of degree 6."""
    (a, b, c), (s, t) = triangle, np.meshgrid(LINE, LINE)
    weights = 2 * area(triangle) * np.outer(LINE_WEIGHTS, LINE_WEIGHTS) * (1 - s)
    return (a + s * (b - a) + t * (1 - s) * (c - a)).ravel(), weights.ravel()


class Plain:
    """All wavelets up to level `depth`, as columns of nodal values on the finest mesh.

    `weight(triangle)` is w_T over the area. `fixed(point)` tells the nodes without a wavelet, and
    `firm(point)` on how many levels convection is stiff there.
    """

    def __init__(self, coarse, depth, fixed, weight=lambda t: 1, firm=lambda point: 0):
        self.meshes = [[tuple(triangle) for triangle in coarse]]
        for _ in range(depth):
            self.meshes.append([child for t in self.meshes[-1] for child in children(t)])
        self.number = {}
        self.sizes = []
        for mesh in self.meshes:
            for triangle in mesh:
                for name in OLD:
                    self.number.setdefault(key(node(triangle, name)), len(self.number))
            self.sizes.append(len(self.number))
        self.points = np.array([complex(*k) / 2**24 for k in self.number])
        self.level = np.searchsorted(self.sizes, np.arange(len(self.number)), "right")
        self.free = np.array([not fixed(point) for point in self.points])
        values = sparse.eye_array(self.sizes[0])
        for level in range(depth):
            new = self._wavelets(level, weight, firm)[:, self.sizes[level] :]
            values = sparse.hstack([self._prolongation(level) @ values, new])
        self.values = sparse.csc_array(values)

    def at(self, triangle, name):
        return self.number[key(node(triangle, name))]

    def _matrix(self, entries, rows, columns):
        return sparse.csc_array(
            (list(entries.values()), np.transpose(list(entries))), (rows, columns)
        )

    def _prolongation(self, level):
        entries = {}
        for t in self.meshes[level]:
            values = quadratics(t, [node(t, name) for name in OLD + NEW])[0]
            old = [self.at(t, name) for name in OLD]
            for name, row in zip(OLD + NEW, values, strict=True):
                entries |= {(self.at(t, name), j): v for j, v in zip(old, row, strict=True)}
        return self._matrix(entries, self.sizes[level + 1], self.sizes[level])

    def _wavelets(self, level, weight, firm):
        local, coupling, total = {}, defaultdict(float), defaultdict(float)
        stiff = defaultdict(list)
        for triangle in self.meshes[level]:
            w = area(triangle) * weight(triangle)
            pairs = {}
            for t in permutations(triangle):
                for function, values in LOCAL.items():
                    local |= {(self.at(t, n), self.at(t, function)): v for n, v in values.items()}
                pairs |= {(self.at(t, y), self.at(t, x)): c for x, y, c in COUPLINGS}
                if (left := firm(node(t, "022")) - level) > 0:
                    side = self.at(t, "022"), self.at(t, "031"), 2**left * w / area(t), area(t)
                    stiff[self.at(t, "040")].append(side)
            for pair, c in pairs.items():
                coupling[pair] += w * c
            for name in OLD:
                total[self.at(triangle, name)] += w
        size = self.sizes[level + 1]
        mix = {(x, x): 1.0 for x in range(size)}
        skipped = {middle for sides in stiff.values() for middle, *_ in sides}
        for y, sides in stiff.items():
            if sum(grip * area for _, _, grip, area in sides) > 0.7 * total[y]:
                skipped.add(y)
                for _, x, grip, _ in sides:
                    share = grip / sum(side[2] for side in sides)
                    mix[y, x] = -17 / 600 * share * self.free[y]  # Mean zero along the boundary.
        for (y, x), c in coupling.items():
            if self.free[y] and y not in skipped:
                mix[y, x] = -c / total[y]
        return self._matrix(local, size, size) @ self._matrix(mix, size, size)

    def assemble(self, element):
        """The sum of the matrices `element(triangle)` over the finest mesh."""
        mesh = self.meshes[-1]
        nodes = np.array([[self.at(t, name) for name in OLD] for t in mesh])
        entries = np.ravel([element(t) for t in mesh])
        return sparse.csr_array(
            (entries, (nodes.repeat(6, axis=1).ravel(), np.tile(nodes, 6).ravel()))
        )

    def switched_on(self, active):
        """The free coarse nodes, and the free new nodes of some triangles."""
        nodes = {*range(self.sizes[0]), *(self.at(t, name) for t in active for name in NEW)}
        return sorted(i for i in nodes if self.free[i])
