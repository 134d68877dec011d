"""Time and memory for each unknown, as adaptsolve's problems grow."""

from collections.abc import Sequence
from math import log

from benchmarks.processes import call
from benchmarks.report import Report, figure
from benchmarks.samples import Sample

_SIZES = (100_000, 500_000, 2_000_000, 10_000_000)
_QUICK_SIZES = (5_000, 10_000, 20_000, 100_000)


def tolerance_for(size: int, samples: Sequence[Sample]) -> float:
    """The tolerance that should give a little over `size` unknowns, at the rate seen so far."""
    first, last = samples[0], samples[-1]
    rate = 1.0
    if last.unknowns > 3 * first.unknowns:
        rate = log(first.error / last.error) / log(last.unknowns / first.unknowns)
    return last.error * (last.unknowns / (1.12 * size)) ** rate


def _grow(report: Report, name: str, tolerance: float, sizes: Sequence[int]) -> dict[int, Sample]:
    """A whole solve for each size. A limit on the unknowns would cut the last round short."""
    costs = {}
    with report.attempt(name):
        samples = [Sample(*call("ours.cost_of_tolerance", name, tolerance))]
        for size in sizes:
            tolerance = tolerance_for(size, samples[-2:])
            samples.append(Sample(*call("ours.cost_of_tolerance", name, tolerance)))
            costs[size] = samples[-1]
    return costs


def _slowdown(cost: Sample | None, base: Sample | None) -> float | None:
    return cost and base and cost.seconds / cost.unknowns / (base.seconds / base.unknowns)


def scaling(report: Report, quick: bool) -> None:
    sizes = _QUICK_SIZES if quick else _SIZES
    steady = _grow(report, "lshape", 3e-3 if quick else 3e-4, sizes)
    heat = _grow(report, "lshape-heat", 2e-2 if quick else 3e-3, sizes[:-1])
    rows = [
        [
            name,
            f"{cost.error:.2g}",
            f"{cost.unknowns:,}",
            figure(cost.seconds),
            figure(1e6 * cost.seconds / cost.unknowns),
            figure(cost.memory / 1e6),
            figure(cost.memory / cost.unknowns),
        ]
        for name, costs in (("lshape", steady), ("lshape-heat", heat))
        for cost in costs.values()
    ]
    report.table(
        "Scaling",
        "Each row is one whole solve. Memory is that of the process, libraries included.",
        "Problem | Tolerance | Unknowns | Seconds | Microseconds an unknown | Peak memory, MB | "
        "Bytes an unknown",
        rows,
    )

    small, *_, middle, large = sizes
    for kind, top, size, limit in (
        ("Steady", steady.get(large), large, 1000),
        ("Heat", heat.get(middle), middle, 4000),
    ):
        report.target(
            f"{kind}: unknowns of the largest run", "at least", size, top and top.unknowns
        )
        memory = top and top.memory / top.unknowns
        report.target(f"{kind}: bytes an unknown in that run", "at most", limit, memory)
    measure = f"Steady: growth of the time an unknown, from {small:,} to {large:,}"
    report.target(measure, "at most", 1.5, _slowdown(steady.get(large), steady.get(small)))
    measure = f"Heat: time an unknown over the steady figure, at {middle:,}"
    report.target(measure, "at most", 8, _slowdown(heat.get(middle), steady.get(middle)))
