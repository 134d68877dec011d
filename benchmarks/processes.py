"""Each measurement has a process of its own, so that no solver sees another's memory or threads."""

import json
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from benchmarks.samples import Unreached

_ROOT = Path(__file__).parents[1]
_TIMEOUT = 900


class Failed(Exception):
    """A process ended in an error, or not at all."""


def python(*arguments: str, **variables: str) -> tuple[float, str]:
    """Run Python with more environment variables; return its wall time and standard error."""
    start = perf_counter()
    try:
        process = subprocess.run(
            [sys.executable, *arguments],
            cwd=_ROOT,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables,  # Caches may get warm.
            capture_output=True,
            encoding="utf-8",
            timeout=_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise Failed(f"no end after {_TIMEOUT} s") from None
    if process.returncode:
        sys.stderr.write(process.stderr)
        last_words = process.stderr.strip().rpartition("\n")[2]
        raise Failed(last_words or f"exit status {process.returncode}")
    return perf_counter() - start, process.stderr


def call(function: str, *arguments: object) -> Any:
    """Call "module.function" of this package in a new process. Values travel as JSON."""
    print(function, *arguments, end=" ... ", file=sys.stderr, flush=True)
    with TemporaryDirectory() as folder:
        reply = Path(folder, "reply.json")
        seconds, _ = python("-m", __name__, str(reply), function, json.dumps(arguments))
        unreached, value = json.loads(reply.read_text())
    print(f"{seconds:.0f} s", file=sys.stderr)
    if unreached:
        raise Unreached(value)
    return value


def _answer(reply: str, function: str, arguments: str) -> None:
    module, _, name = function.rpartition(".")
    work = getattr(import_module(f"benchmarks.{module}"), name)
    try:
        outcome = False, work(*json.loads(arguments))
    except Unreached as reason:
        outcome = True, str(reason)
    Path(reply).write_text(json.dumps(outcome))


if __name__ == "__main__":
    _answer(*sys.argv[1:])
