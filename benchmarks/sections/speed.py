"""adaptsolve and its peers, each to the same true error."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import cases
from benchmarks.processes import call
from benchmarks.report import Report, figure
from benchmarks.samples import Sample

Costs = dict[str, Sample]

_HEAD = "Problem | Solver | Unknowns | Seconds | Peak memory, MB | Time over adaptsolve's"
_METHOD = (
    "Times run from the statement of the problem to its solution, without imports, compilation "
    "or the measuring of errors. Figures are interpolated between solutions on either side of "
    "the error. Memory is that of the whole process."
)


def _compare(
    report: Report, name: str, target: float, solvers: Mapping[str, tuple[object, ...]]
) -> Costs:
    """`solvers` holds each one's function, and its arguments after the case and the target."""
    costs = {}
    for solver, (function, *arguments) in solvers.items():
        with report.attempt(f"{solver} on {name}"):
            costs[solver] = Sample(*call(str(function), name, target, *arguments))
    return costs


def _ratio(costs: Costs, solver: str) -> float | None:
    if solver in costs and "adaptsolve" in costs:
        return costs[solver].seconds / costs["adaptsolve"].seconds
    return None


def _rows(name: str, case: cases.Case, quick: bool, costs: Costs) -> Iterator[list[str]]:
    label = f"{name}, {case.measure} {case.error(quick):g}"
    for solver, cost in costs.items():
        ratio = _ratio(costs, solver)
        figures = f"{cost.unknowns:,.0f}", figure(cost.seconds), figure(cost.memory / 1e6)
        yield [label, solver, *figures, figure(ratio) if ratio else ""]
        label = ""


def steady(report: Report, quick: bool) -> None:
    solvers = {
        "adaptsolve": ("ours.cost",),
        "NGSolve, order 2": ("peers.ngsolve_steady.cost", 2),
        "NGSolve, order 4": ("peers.ngsolve_steady.cost", 4),
        "scikit-fem, order 2": ("peers.skfem_steady.cost",),
    }
    rows: list[list[str]] = []
    for name, case in cases.STEADY.items():
        costs = _compare(report, name, case.error(quick), solvers)
        rows += _rows(name, case, quick, costs)
        if name == "lshape":
            for peer, factor in ("NGSolve, order 2", 5), ("scikit-fem, order 2", 20):
                measure = f"L-shape to energy error {case.error(quick):g}: times faster than {peer}"
                report.target(measure, "at least", factor, _ratio(costs, peer))
    text = "The peers refine adaptively, marking half of the squared estimate, and solve directly."
    report.table("Steady problems", f"{text} {_METHOD}", _HEAD, rows)


def heat(report: Report, quick: bool) -> None:
    rows: list[list[str]] = []
    with TemporaryDirectory() as folder:
        reference = str(Path(folder, "lshape-heat.npy"))
        with report.attempt("The reference solution of lshape-heat"):
            call("peers.heat_reference.write", reference)
        solvers = {
            "adaptsolve": ("ours.cost", reference),
            "NGSolve, order 2": ("peers.ngsolve_heat.cost", 2, reference),
            "NGSolve, order 4": ("peers.ngsolve_heat.cost", 4, reference),
        }
        for name, case in cases.HEAT.items():
            rows += _rows(name, case, quick, _compare(report, name, case.error(quick), solvers))
    text = (
        "NGSolve takes Crank-Nicolson steps on one mesh, graded on the L-shape; its unknowns are "
        "those of the mesh times the steps. Its mesh and step, and adaptsolve's tolerance, are "
        "tuned to the error, and the search is not counted."
    )
    report.table("Heat problems", f"{text} {_METHOD}", _HEAD, rows)
