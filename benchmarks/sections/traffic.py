"""One application of the operator, against the memory bandwidth of this machine."""

from benchmarks.processes import call
from benchmarks.report import Report, figure


def bandwidth(report: Report, _quick: bool) -> None:
    figures: dict[str, float] = {}
    with report.attempt("The measurement"):
        figures = call("bandwidth.measure")
    rows = [(name, figure(value)) for name, value in figures.items()]
    text = "One application of the operator, and the memory bandwidth measured in the same process."
    report.table("Memory bandwidth", text, "Measure | Value", rows)
