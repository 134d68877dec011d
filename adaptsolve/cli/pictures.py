"""`adaptsolve plot`, `export` and `basis`."""

from dataclasses import asdict
from pathlib import Path

import click

from adaptsolve.cli.options import json_option
from adaptsolve.cli.printing import show, show_json, show_table, warn
from adaptsolve.errors import InputError

_NORMS = {"l2": "L2", "h1": "H1", "dual_h1": "dual H1"}


@click.command()
@click.argument("file", metavar="FILE.h5")
@click.option(
    "--output",
    "-o",
    metavar="FILE.png",
    help="A .png, .pdf, .svg, .eps or .jpg picture, or the .gif animation of a heat problem. "
    "Default: a .png beside the result, and for heat also a .gif.",
)
def plot(file: str, output: str | None) -> None:
    """Draw a result: the solution, its mesh, its wavelets and its history."""
    from adaptsolve.results.hdf5.reader import load

    solution = load(file)
    endings = [".png"] if solution.answer.snapshots[0].time is None else [".png", ".gif"]
    for target in [Path(file).with_suffix(e) for e in endings] if output is None else [output]:
        _spare(file, target)
        solution.plot(target)
        show(f"Wrote {target}")


@click.command()
@click.argument("file", metavar="FILE.h5")
@click.argument("target")
@click.option(
    "--grid",
    type=int,
    metavar="N",
    help="Points along the longer side of a .csv file's grid. Default: 201.",
)
def export(file: str, target: str, grid: int | None) -> None:
    """Write a result for other programs.

    TARGET ends in .vtkhdf or .vtu, for ParaView and other VTK viewers, or in .csv, for values on
    a regular grid. A heat problem gives one step for each output time.
    """
    from adaptsolve.results.export.targets import export_solution
    from adaptsolve.results.hdf5.reader import load

    solution = load(file)
    _spare(file, target)
    paths = export_solution(solution, target, grid=grid)
    if solution.status != "converged":
        warn(f"this solution is short of its tolerance: {solution.answer.reason}")
    for path in paths:
        show(f"Wrote {path}")
    names = solution.answer.basis.mesh.region_names
    if len(names) > 1 and paths[0].suffix.lower() != ".csv":
        show("Regions: " + ", ".join(f"{k} = {name}" for k, name in enumerate(names)))


@click.command()
@click.option(
    "--levels",
    type=click.IntRange(0, 8),
    default=6,
    metavar="J",
    help="The finest level, at most 8. Default: 6.",
)
@click.option(
    "--plot",
    "picture",
    is_flag=False,
    flag_value="output/wavelets.png",
    metavar="[FILE.png]",
    help="Also draw the two kinds of wavelet. Default file: output/wavelets.png.",
)
@json_option
def basis(levels: int, picture: str | None, as_json: bool) -> None:
    """Compute the condition numbers of the wavelet basis on the unit square."""
    from adaptsolve.running.compiling import announcing_compilation
    from adaptsolve.running.streams import note
    from adaptsolve.studies.basis import PUBLISHED, condition_numbers

    with announcing_compilation():
        if picture is not None:
            from adaptsolve.results.plots.wavelets import plot_wavelets
            from adaptsolve.studies.example_wavelets import example_wavelets

            plot_wavelets(example_wavelets(), picture)
            note(f"Wrote {picture}")
        rows = [asdict(condition_numbers(level)) for level in range(levels + 1)]
    if as_json:
        show_json(rows)
        return
    table = []
    for level, row in enumerate(rows):
        cells = [str(level), f"{row['unknowns']:,}"]
        for key in _NORMS:
            computed, published = row[key], dict(enumerate(PUBLISHED[key])).get(level)
            cells.append("-" if computed is None else f"{computed:#.4g}")
            cells.append("-" if published is None else f"{published:g}")
        table.append(cells)
    headings = [heading for norm in _NORMS.values() for heading in (norm, "paper")]
    show_table(["level", "unknowns", *headings], table)
    show("Paper: Rekatsinas and Stevenson, arXiv:1801.00978.")


def _spare(file: str, target: str | Path) -> None:
    """A result may have any name, even the one that is about to be written."""
    if Path(target).resolve() == Path(file).resolve():
        raise InputError(f"cannot write {target}: it is the result itself. Choose another name.")
