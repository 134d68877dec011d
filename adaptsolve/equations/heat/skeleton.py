"""Data that depend on time, as a short sum of their own snapshots (cross approximation)."""

from functools import cached_property

import numpy as np

from adaptsolve.arrays import Floats, Ints
from adaptsolve.equations.heat.scans import FEWEST, Scan

MAX_RANK = 96
_TIMES = 4096
"""Times scanned. A pulse that is shorter than their spacing may be missed."""
_ROWS, _COLUMNS = 2000, 96
_SHORT = 12


class Skeleton:
    """data(x, t) = the sum over r of factors(t)[r] x data(x, times[r]), between two breaks.

    Gaussian elimination with complete pivoting on a sample picks the times, and as many points.
    The factors sum to 1 and make the sum exact at those points. The result is checked on all
    points and on all times of a fine scan, and what fails the check joins the sample.

    Attributes:
        times: of the snapshots.
        misfit: the mean error that is left, as a share of the mean change of the data.
        rough: whether a jump in the data moves. No short sum follows it, so none is sought.
    """

    def __init__(self, scans: list[Scan], start: float, end: float, accuracy: float) -> None:
        # Data are taken from just inside, since they may jump at either end.
        margin = max(1e-14 * (end - start), 64 * np.spacing(end))
        self._scans, self._span = scans, (start + margin, end - margin)
        self._firsts = np.cumsum([0, *(len(scan.measure) for scan in scans)])
        self._points: Ints = np.zeros(0, np.int64)
        self.times, self.misfit = np.array([self._span[0]]), 0.0
        self._scale, self._crossings = np.ones((0, 1)), np.ones((0, 0))
        self.rough = False
        if scans:
            self._choose(accuracy)

    def traces(self, t: Floats) -> Floats:
        """(rank, times) 1, then the change of the data at each point, relative to the largest."""
        changes = self._changes(self._points, np.clip(t, *self._span))
        return np.vstack([np.ones(len(t)), changes / self._scale])

    def factors(self, traces: Floats) -> Floats:
        """(..., rank, n) from traces, or from any linear function of them, of that shape."""
        # The matrix is as ill-conditioned as the sum is accurate, so its inverse would not do.
        result = np.moveaxis(traces, -2, 0).copy()
        flat = result.reshape(len(result), -1)
        flat[1:] = np.linalg.solve(self._crossings, flat[1:])
        flat[0] -= flat[1:].sum(axis=0)
        return np.moveaxis(result, 0, -2)

    @cached_property
    def scan_times(self) -> Floats:
        """Evenly spread, but not periodically, and crowded towards the start."""
        even = (np.arange(_TIMES) + np.arange(_TIMES) * 0.618034 % 1) / _TIMES
        shares = np.concatenate([[0], 0.5 ** np.arange(32, 12, -1), even[1:], [1]])
        return self._span[0] + shares * (self._span[1] - self._span[0])

    def _sample(self, points: Ints, t: Floats) -> Floats:
        result, group = np.empty((len(points), len(t))), self._group(points)
        for k, scan in enumerate(self._scans):
            result[group == k] = scan.sample(points[group == k] - self._firsts[k], t)
        return result

    def _group(self, points: Ints) -> Ints:
        return np.searchsorted(self._firsts, points, "right") - 1

    def _changes(self, points: Ints, t: Floats) -> Floats:
        values = self._sample(points, np.append(self._span[0], t))
        changes = values[:, 1:] - values[:, :1]
        return changes * (np.abs(changes) > 1e-14 * np.abs(values[:, :1]))

    def _some(self, count: int) -> tuple[Ints, Floats]:
        """About so many points of each scan, and the measures that they stand for."""
        strides = [-(-len(scan.measure) // count) for scan in self._scans]
        pairs = list(zip(self._firsts, self._scans, strides, strict=False))
        points = [first + np.arange(0, len(scan.measure), stride) for first, scan, stride in pairs]
        return np.concatenate(points), np.concatenate([s.measure[::n] * n for _, s, n in pairs])

    def _choose(self, accuracy: float) -> None:
        random, all_times = np.random.default_rng(0), self.scan_times
        points, weights = self._some(_ROWS)
        times = np.append(all_times[8 :: _TIMES // _COLUMNS], all_times[-1])
        for _ in range(8):
            sample = self._changes(points, times)
            allowed = accuracy * float(weights @ np.abs(sample).mean(axis=1))
            allowed += 1e-13 * float(weights @ np.abs(self._sample(points, times[-2:])).max(axis=1))
            rows, columns, left = _eliminate(sample * weights[:, None], allowed)
            self._points, self.times = points[rows], np.append(self._span[0], times[columns])
            group, largest = self._group(points), np.abs(sample).max(axis=1)
            self._scale = np.array([largest[group == k].max() for k in group[rows]])[:, None]
            self._crossings = sample[np.ix_(rows, columns)] / self._scale
            if len(rows) > _SHORT and self._has_moving_edge():
                self.rough, self.misfit = True, 1.0
                return

            few, measure = self._some(200)
            by_time = measure @ self._misfits(few, all_times)
            many, measure = self._some(2_500_000 // (len(rows) + 8))
            by_point = measure * self._misfits(many, random.choice(all_times, 6)).mean(axis=1)
            worst = max(left, by_time.mean(), by_point.sum())
            self.misfit = accuracy * worst / max(allowed, 1e-300) if worst > 5 * allowed else 0.0
            if not self.misfit or len(rows) == MAX_RANK:
                break
            bad = np.argsort(-by_point)[:200]
            points, weights = np.append(points, many[bad]), np.append(weights, measure[bad])
            peaks = np.flatnonzero(by_time > 0.1 * by_time.max())
            times = np.append(times, all_times[peaks[:: max(1, len(peaks) // 48)]])
        self.misfit = min(self.misfit, 1.0)

    def _has_moving_edge(self) -> bool:
        """Whether the jumps in time mostly strike single points."""
        jumps, everywhere = self.jumps(), np.arange(self._firsts[-1])
        counts = []
        for t in jumps[:: max(1, len(jumps) // 7)]:
            before, after = self._sample(everywhere, t + np.spacing(t) * np.array([-4, 8])).T
            change = np.abs(after - before)
            counts.append(np.count_nonzero(change > 1e-3 * change.max()))
        return bool(counts) and bool(np.median(counts) < FEWEST)

    def _misfits(self, points: Ints, t: Floats) -> Floats:
        changes, count = self._changes(points, np.append(self.times, t)), len(self.times)
        return np.abs(changes[:, count:] - changes[:, :count] @ self.factors(self.traces(t)))

    def jumps(self) -> Floats:
        """When the data jump, from halving each scanned step towards its greater change."""
        times = self.scan_times
        traces = self.traces(times)
        steps = np.flatnonzero(np.abs(np.diff(traces)).max(axis=0) > 1e-4)
        ends, values = (
            np.array([times[steps], times[steps + 1]]),
            [traces[:, steps], traces[:, steps + 1]],
        )
        for _ in range(60):
            if not ends.size:
                break
            middle = ends.mean(axis=0)
            there = self.traces(middle)
            early, late = (np.abs(there - end).max(axis=0) for end in values)
            first = early > late
            ends = np.where(first, [ends[0], middle], [middle, ends[1]])
            values = [np.where(first, values[0], there), np.where(first, there, values[1])]
            going = np.maximum(early, late) > 1e-4
            ends, values = ends[:, going], [end[:, going] for end in values]
        return ends[0]


class Polyline:
    """Stands in for a rough skeleton: straight lines in time between evenly spaced snapshots.

    Its error is a thin strip of mean zero along the moving edge, which the solution hardly feels.
    """

    misfit, rough = 0.0, True

    def __init__(self, times: Floats) -> None:
        self.times = times

    def doubled(self) -> "Polyline":
        return Polyline(np.sort(np.append(self.times, (self.times[1:] + self.times[:-1]) / 2)))

    def traces(self, t: Floats) -> Floats:
        """(rank, times) the hat of each snapshot."""
        place = np.interp(t, self.times, np.arange(len(self.times)))
        return np.maximum(1 - np.abs(place - np.arange(len(self.times))[:, None]), 0)

    def factors(self, traces: Floats) -> Floats:
        return traces

    def surplus(self, factors: Floats) -> Floats:
        """From factors (n, rank, 4), those of what every second snapshot adds to the others."""
        result = np.zeros_like(factors)
        result[:, 1::2] = odd = factors[:, 1::2]
        result[:, :-1:2] -= odd / 2
        result[:, 2::2] -= odd / 2
        return result


def _eliminate(matrix: Floats, allowed: float) -> tuple[Ints, Ints, float]:
    """Pivot rows and columns until a column's mean sum of magnitudes, also returned, is allowed."""
    rows: list[int] = []
    columns: list[int] = []
    while True:
        size = np.abs(matrix)
        left = float(size.sum()) / matrix.shape[1]
        if left <= allowed or len(rows) == MAX_RANK:
            return np.array(rows, np.int64), np.array(columns, np.int64), left
        i, j = divmod(int(size.argmax()), matrix.shape[1])
        matrix -= np.outer(matrix[:, j], matrix[i] / matrix[i, j])
        rows.append(i)
        columns.append(j)
