"""Results on standard output, everything else on standard error, and the exit statuses.

Users' words are printed as text, never as markup, and a reader that has gone away (as `head`
does) neither stops the work nor changes the exit status.
"""

import atexit
import io
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from adaptsolve.results.text import printable
from adaptsolve.running.streams import note, write

EXIT_STATUS = {"converged": 0, "refused": 2, "stopped": 3, "interrupted": 130}


def show(text: str = "") -> None:
    """Print lines of a result."""
    write(sys.stdout, text)


def show_json(value: object) -> None:
    """Print strict JSON, in which a number that is not finite becomes null."""
    show(json.dumps(_finite(value), indent=2, allow_nan=False))
    atexit.register(_leave_stdout_alone)


def _leave_stdout_alone() -> None:
    """Reports that PETSc prints as the process ends, such as -log_view, are no part of the JSON."""
    with suppress(OSError):
        os.dup2(2, 1)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
    """Print a table. `align` has "<" or ">" for each column; the default is ">" throughout.

    Only a terminal gets a last column of words wrapped to its width. Nothing is ever cut off.
    """
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for header, side in zip(headers, align or ">" * len(headers), strict=True):
        table.add_column(Text(printable(header)), justify="left" if side == "<" else "right")
        table.columns[-1].no_wrap, table.columns[-1].overflow = True, "fold"
    table.columns[-1].no_wrap = False
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    wrap = align.endswith("<") and sys.stdout.isatty()
    page = io.StringIO()
    width = max(Console().width, 80) if wrap else 10_000
    Console(file=page, width=width, color_system=None).print(table)
    show("\n".join(line.rstrip() for line in page.getvalue().splitlines()))


def warn(message: str) -> None:
    """Print a warning."""
    note(f"Warning: {message}")


def complain(message: str) -> None:
    """Print the one message of a command that fails."""
    note(f"Error: {message}")


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep standard output for the result while C code may print, as PETSc's monitors do."""
    try:
        original = os.dup(1)
        os.dup2(2, 1)
    except OSError:  # One of the two is closed.
        yield
        return
    try:
        yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if hasattr(value, "tolist"):  # One of numpy's numbers or arrays.
        return _finite(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
