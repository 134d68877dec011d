"""A heat run: passes over its slabs, its history and its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import hypot, sqrt

import numpy as np

from adaptsolve.adaptive.contract import Estimate, Stop, System
from adaptsolve.adaptive.history import Round
from adaptsolve.adaptive.lanczos import Spectrum, dot, extremes
from adaptsolve.adaptive.loop import adapt
from adaptsolve.adaptive.pace import Pace
from adaptsolve.equations.answer import Answer, Slab
from adaptsolve.equations.heat.budget import Budget
from adaptsolve.equations.heat.data import HeatData
from adaptsolve.equations.heat.forcing import Forcing
from adaptsolve.equations.heat.functions import SlabFunction
from adaptsolve.equations.heat.least_squares import LeastSquares
from adaptsolve.equations.heat.measures import snapshots, true_squares
from adaptsolve.equations.heat.plan import Span, plan
from adaptsolve.equations.heat.scaling import CoarseScaling
from adaptsolve.equations.heat.space import Space
from adaptsolve.equations.heat.starts import EndState, InitialState, Start
from adaptsolve.equations.heat.system import HeatSystem, SlabProblem
from adaptsolve.equations.look_ahead import LookAhead
from adaptsolve.equations.notes import material_warnings, singular_warnings, weighting
from adaptsolve.equations.progress import NO_MEMORY, Progress
from adaptsolve.operators.singular import Places, suspect_vertices
from adaptsolve.problem.model import Model
from adaptsolve.wavelets.double_tree import DoubleTree

_BYTES = 4000
"""For each unknown of the slab in hand."""
_MOST_SPLITS = 64


@dataclass(eq=False)
class _Piece:
    """A slab with its best solution and that solution's round, once there is one."""

    span: Span
    function: SlabFunction | None = None
    last: Round | None = None


class HeatRun:
    """A coarse pass tells what each slab costs; later passes share the tolerance accordingly."""

    def __init__(self, model: Model, progress: Progress) -> None:
        settings = progress.settings
        self._data, self._progress = HeatData(model, settings.tolerance), progress
        reachable = max(settings.tolerance, 10 / settings.max_unknowns)
        spans = plan(self._data, reachable, whole=settings.study)
        self._pieces = [_Piece(span) for span in spans]
        self._initial, self._splits = InitialState(self._data, spans[0].weight), 0
        if settings.previous:
            self._resume(settings.previous)

    def _resume(self, previous: Answer) -> None:
        ends = [slab.end for slab in previous.slabs]
        self._pieces = [_Piece(span) for piece in self._pieces for span in piece.span.cut(ends)]
        pieces = {(piece.span.start, piece.span.end): piece for piece in self._pieces}
        rounds = {entry.slab: entry for entry in previous.history}
        for k, slab in enumerate(previous.slabs):
            if k in rounds and (piece := pieces.get((slab.start, slab.end))):
                piece.function = SlabFunction.restored(
                    self._data.space.forest.basis, slab.expansion
                )
                piece.last = rounds[k]

    def solve(self) -> Answer:
        with self._progress.ending():
            self._passes()
        if self._pieces[0].last is None:
            raise Stop(self._progress.reason)
        return self._answer()

    def _passes(self) -> None:
        settings, failures = self._progress.settings, 0
        for _ in range(100 + _MOST_SPLITS):
            budget = Budget(
                [piece.last for piece in self._pieces], settings.tolerance, settings.max_unknowns
            )
            stop = self._pass(budget)
            rounds = [piece.last for piece in self._pieces if piece.last]
            if len(rounds) < len(self._pieces):
                continue
            if hypot(*(r.estimate for r in rounds)) <= settings.tolerance * hypot(
                *(r.norm for r in rounds)
            ):
                return
            failures += stop is not None
            full = sum(entry.unknowns for entry in rounds) > 0.85 * settings.max_unknowns
            if stop and (full or failures > 1 or len(rounds) == 1):
                raise stop
        raise Stop("the estimate has stalled; the data or the solution may be too singular")

    def _pass(self, budget: Budget) -> Stop | None:
        """Bring each slab to its goal. One that stops short does not hold up the later ones."""
        start: Start = self._initial
        stop = None
        for k, piece in enumerate(self._pieces):
            try:
                self._adapt(k, start, partial(budget.goal, k), budget.reserved(k))
            except Stop as error:
                if piece.last is None:
                    raise
                if str(error) == NO_MEMORY and self._split(k):
                    return None
                stop = Stop(str(error))  # Without the traceback, which holds the enlarged set.
            assert piece.function is not None
            budget.rounds[k] = piece.last
            start = EndState(piece.function.master, piece.function.at(1.0))
        return stop

    def _split(self, k: int) -> bool:
        """Halve a slab that does not fit, unless the detail is in space, where that cannot help."""
        piece = self._pieces[k]
        assert piece.function is not None and piece.last is not None
        in_time = piece.last.unknowns > 6 * piece.function.master.unknowns
        if not in_time or self._splits >= _MOST_SPLITS or self._progress.settings.study:
            return False
        self._splits += 1
        self._pieces[k : k + 1] = map(
            _Piece, piece.span.cut([(piece.span.start + piece.span.end) / 2])
        )
        return True

    def _adapt(self, k: int, start: Start, goal: Callable[[float], float], reserved: int) -> None:
        progress, settings, piece = self._progress, self._progress.settings, self._pieces[k]
        system, spectrum = self._first_system(piece, start), Spectrum(low=0.15, high=1.0)
        pace = Pace(
            goal,
            *progress.limit(_BYTES, reserved),
            steepest=0.6 if settings.study else 0.4,
            safety=1.17,
            boldest=0.72,
            uniform=settings.refinement != "adaptive",
        )
        if piece.last:
            pace.target = piece.last.estimate
            system.problem.aim(pace.target)
        else:
            r, scaled = system.residual(), system.operator.zeros()
            system.precondition(r, scaled)
            pace.target = 1e-6 * sqrt(max(dot(r, scaled), 0))

        def report(system: System, estimate: Estimate, steps: int) -> None:
            assert isinstance(system, HeatSystem)
            function, low, high = (
                SlabFunction.of(system.operator.tree, system.x),
                spectrum.low,
                spectrum.high,
            )
            with progress.aside():
                squares = true_squares(self._data, piece.span, function)
                if settings.study:
                    low, high = extremes(system, system.x.size, 30)
            error, l2 = (sqrt(squares[0]), sqrt(squares[1])) if squares else (None, None)
            figures = (system.unknowns, pace.error, steps, progress.seconds, estimate.norm)
            piece.function, piece.last = function, Round(*figures, high / low, error, l2, k)
            progress.record(piece.last, self._answer)

        try:
            adapt(system, progress.backend, spectrum, pace, report)
        except Stop:
            if piece.last is None:  # CG failed at once; the guess it started from is all there is.
                pace.observe(estimate := system.estimate())
                report(system, estimate, 0)
            raise

    def _first_system(self, piece: _Piece, start: Start) -> HeatSystem:
        data, span = self._data, piece.span
        duration = span.end - span.start
        if piece.function:
            tree, x = piece.function.unpacked()
        else:
            tree = DoubleTree.grid(data.materials.basis(), 0)
            x = np.zeros((tree.forest.size, 4))
        places = (
            Places.around(data.model.mesh, suspect_vertices(data.materials)) + data.weight.places
        )
        forcing = Forcing(data.stage(*span.stage), span.start, span.end, data.accuracy)
        problem = SlabProblem(
            data, span, forcing, start, LookAhead(places), self._progress.settings.refinement
        )
        space = Space.coarsest(
            data.materials, span.time_scale or data.time.end, self._progress.poll
        )
        operator = LeastSquares(
            space.on(tree.master), tree, CoarseScaling(space, duration), duration
        )
        return HeatSystem(problem, operator, x)

    def _answer(self) -> Answer:
        data, progress = self._data, self._progress
        slabs, rounds, pictures = [], [], []
        for piece in self._pieces:
            span, function, last = piece.span, piece.function, piece.last
            if function is None or last is None:
                break
            slabs.append(Slab(span.start, span.end, function.expansion, last.estimate, last.norm))
            rounds.append(last)
            times = [
                t
                for t in data.time.outputs
                if t <= span.end and (t > span.start or t == span.start == 0)
            ]
            pictures += snapshots(data, span, function, times) if times else []
            final = (span, function, [span.end])
        pictures = pictures or snapshots(data, *final)

        def total(values: list[float | None]) -> float | None:
            return None if None in values else hypot(*(value or 0.0 for value in values))

        return Answer(
            status=progress.status,
            reason=progress.reason,
            measure=self._measure(),
            solver=progress.backend.name,
            tolerance=progress.settings.tolerance,
            unknowns=sum(entry.unknowns for entry in rounds),
            estimate=hypot(*(entry.estimate for entry in rounds)),
            norm=hypot(*(entry.norm for entry in rounds)),
            error=total([entry.error for entry in rounds]),
            l2_error=total([entry.l2_error for entry in rounds]),
            energy=None,
            history=tuple(progress.history),
            warnings=(
                *data.model.warnings,
                *material_warnings(data.materials),
                *singular_warnings(data.weight, pictures),
            ),
            basis=data.space.forest.basis,
            offset=data.offset,
            slabs=tuple(slabs),
            snapshots=tuple(pictures),
            seconds=progress.seconds,
        )

    def _measure(self) -> str:
        phrase = "the space-time energy norm over the whole run" + weighting(self._data.weight)
        foci = sorted(
            {
                piece.span.focus
                for piece in self._pieces
                if piece.span.least_weight < 1 and piece.span.focus
            }
        )
        if not foci:
            return phrase
        when = f"t = {foci[0]:.6g}" if len(foci) == 1 else "the next output time"
        return f"{phrase}; after a jump in u, errors that die away before {when} count for less"
