"""A solution as plain values, under the keys of `--json`."""

from collections.abc import Sequence
from typing import Any

from adaptsolve.results.solution import Probe, Solution


def report(solution: Solution, output: str | None, probes: Sequence[Probe]) -> dict[str, Any]:
    """Keys that do not apply to the problem are left out."""
    outcome = "seconds", "unknowns", "estimate", "norm", "error", "energy"
    rounds = "unknowns", "estimate", "iterations", "seconds", "error", "slab"
    return {
        "status": solution.status,
        "solver": solution.solver,
        "output": output,
        **_present(solution, *outcome),
        "probes": [_present(probe, "x", "y", "t", "u") for probe in probes],
        "fluxes": [_present(flux, "boundary", "t", "outflow") for flux in solution.fluxes],
        "history": [_present(entry, *rounds) for entry in solution.history],
        "warnings": list(solution.warnings),
    }


def _present(source: object, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(source, name)) is not None}
