"""Whole commands, as a user waits for them: with warm caches, and the first time."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.processes import call, python
from benchmarks.report import Report, figure

_COMMAND = ("-m", "adaptsolve")


def _best(quick: bool, *arguments: str) -> float:
    return min(python(*arguments)[0] for _ in range(2 if quick else 5))


def compiler_modules(*arguments: str) -> int:
    """How many modules of numba and LLVM the command imports."""
    _, imports = python("-X", "importtime", *_COMMAND, *arguments)
    return len(re.findall(r"\| +(?:numba|llvmlite)\b", imports))


def command(report: Report, quick: bool) -> None:
    times: dict[str, float] = {}
    ratio = modules = None
    with TemporaryDirectory() as folder, report.attempt("A command"):
        result = str(Path(folder, "lshape.h5"))
        error = call("ours.default_error")
        for line in "solve lshape", "solve lshape --solver scipy":
            times[f"`adaptsolve {line}`"] = _best(quick, *_COMMAND, *line.split(), "-o", result)
        times["`adaptsolve inspect lshape.h5`"] = _best(quick, *_COMMAND, "inspect", result)
        times["`adaptsolve --help`"] = _best(quick, *_COMMAND, "--help")
        modules = compiler_modules("--help") + compiler_modules("inspect", result)
        peer = _best(quick, "-m", "benchmarks.peers.ngsolve_steady", str(error))
        times[f"NGSolve's script, order 2, to the same energy error of {error:.2g}"] = peer
        ratio = times["`adaptsolve solve lshape`"] / peer
    text = "Wall time from the start of Python to its end, with warm caches; the best of several."
    rows = [(name, figure(seconds)) for name, seconds in times.items()]
    report.table("Whole commands", text, "Command | Seconds", rows)
    report.target("`solve lshape`: time over that of NGSolve's script", "at most", 1.5, ratio)
    report.target("`--help` and `inspect`: compiler modules imported", "at most", 0, modules)


def first_run(report: Report, quick: bool) -> None:
    rows = []
    for line in ("solve lshape", "solve lshape-heat --tolerance 1e-2")[: 1 if quick else 2]:
        compiling = notices = None
        with TemporaryDirectory() as cache, report.attempt(f"`adaptsolve {line}`"):
            arguments = *_COMMAND, *line.split(), "-o", str(Path(cache, "result.h5"))
            cold, said = python(*arguments, NUMBA_CACHE_DIR=cache)
            warm, _ = python(*arguments, NUMBA_CACHE_DIR=cache)
            compiling, notices = cold - warm, said.count("Compiling")
            rows.append([f"`adaptsolve {line}`", *map(figure, (cold, warm, compiling))])
        report.target(f"First `{line}`: seconds of compiling", "at most", 30, compiling)
        report.target(f"First `{line}`: notices that it compiles", "at least", 1, notices)
    text = (
        "Each command starts with an empty `NUMBA_CACHE_DIR`. "
        "`make check-wheel` checks the first run from a read-only installation."
    )
    report.table("First run", text, "Command | First run, s | Second run, s | Compiling, s", rows)
