"""The coefficients and data of a heat problem, for the equation in u - offset."""

from functools import cached_property, lru_cache

import numpy as np

from adaptsolve.equations.heat.scans import load_scans, value_scans
from adaptsolve.equations.heat.skeleton import Polyline, Skeleton
from adaptsolve.equations.heat.space import Space
from adaptsolve.mesh.element import GAUSS_POINTS, GAUSS_WEIGHTS
from adaptsolve.operators.fixed_values import FixedValues
from adaptsolve.operators.lifting import Lifting
from adaptsolve.operators.loads import Loads
from adaptsolve.operators.materials import Materials
from adaptsolve.operators.sampling import scan_area
from adaptsolve.operators.singular import DistanceWeight, infinite_places
from adaptsolve.problem.model import Model


class HeatData:
    """What all slabs share.

    Attributes:
        offset: the middle of the first fixed values, or else the mean initial value.
        rate: about the rate at which the smoothest disturbance decays, in the quickest material.
        space: the matrices on level 0.
        accuracy: the share of their change in time that sums of snapshots may miss of the data.
    """

    def __init__(self, model: Model, tolerance: float) -> None:
        assert model.time is not None
        self.model, self.time, mesh = model, model.time, model.mesh
        self.materials, self.accuracy = Materials(model), max(1e-3 * min(tolerance, 1e-2), 1e-12)
        shares = [1e-14, 0.13, 0.38, 0.62, 0.87, 1 - 1e-14][
            : 6 if model.value.varies_in_time else 1
        ]
        values = [FixedValues(model, share * self.time.end) for share in shares]
        if model.fixed.any():
            self.offset = float(values[0].low + values[0].high) / 2
        else:
            at = mesh.corners.transpose(2, 0, 1) @ GAUSS_POINTS.T
            initial = self.time.initial(np.arange(len(mesh.areas)), *at)
            first = float(initial[0, 0])
            self.offset = first + float(
                np.average((initial - first) @ GAUSS_WEIGHTS, weights=mesh.areas)
            )
        materials = self.materials
        losses = 20 * materials.conductance / mesh.areas.sum() + materials.reaction.means
        self.rate = float(np.max(losses / materials.capacity.means))
        self.weight = DistanceWeight(mesh, infinite_places(model, values))
        self.space = Space.coarsest(materials, self.time.end)
        self.scans = load_scans(model, self.offset), value_scans(model)
        self.stage = lru_cache(8)(lambda start, end: Stage(self, start, end))
        self._lasting: Loads | None = None

    def loads(self, t: float, rank: int) -> Loads:
        """One of `rank` snapshots. The more there are, the coarser each one's scan."""
        if self._lasting is not None:
            return self._lasting
        scan = scan_area(self.model.mesh, self.model.source, self.model.reaction) * np.clip(
            rank**2 / 16, 1, 64
        )
        loads = Loads(self.materials, self.offset, self.weight, t, scan, 1 / self.time.end)
        self._lasting = None if self.scans[0] else loads
        return loads


class Stage:
    """The data between two breaks: steady loads and liftings, each with a factor in time."""

    def __init__(self, data: HeatData, start: float, end: float) -> None:
        self._data, self._loads = data, dict[float, Loads]()
        loads, self.value_skeleton = (
            Skeleton(scans, start, end, data.accuracy) for scans in data.scans
        )
        self.load_skeleton = (
            Polyline(np.linspace(loads.scan_times[0], loads.scan_times[-1], 17))
            if loads.rough
            else loads
        )

    @property
    def misfit(self) -> float:
        """The share of the data that the snapshots miss, if it matters."""
        return self.load_skeleton.misfit + self.value_skeleton.misfit

    @property
    def loads(self) -> list[Loads]:
        times = self.load_skeleton.times.tolist()
        for t in times:
            if t not in self._loads:
                self._loads[t] = self._data.loads(t, len(times))
        return [self._loads[t] for t in times]

    @cached_property
    def liftings(self) -> list[Lifting]:
        data = self._data
        return [
            Lifting(data.materials, FixedValues(data.model, t), data.offset, data.weight)
            for t in self.value_skeleton.times.tolist()
        ]

    def refine(self, budget: float) -> None:
        """Resolve each snapshot until it causes no more than this steady error."""
        for loads in self.loads:
            loads.refine(budget)
        for lifting in self.liftings:
            lifting.refine(budget)
