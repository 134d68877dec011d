"""Getting work onto the disk: now and then during a run, and by any means at its end."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic

from adaptsolve.errors import InputError
from adaptsolve.results.solution import Solution
from adaptsolve.running.streams import note

FIRST_CHECKPOINT_SECONDS = 5.0
_WORK_PER_CHECKPOINT = 10


class Checkpoints:
    """Saves again once the run has gone on for ten times as long as the last saving took."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._due = monotonic() + FIRST_CHECKPOINT_SECONDS
        self._failed = False

    def offer(self, best: Callable[[], Solution]) -> None:
        """Save `best()` if it is time. A failure is told once, and does not stop the run."""
        start = monotonic()
        if start < self._due:
            return
        try:
            best().save(self._path)
        except (InputError, MemoryError) as error:
            if not self._failed:
                note(f"Warning: the run goes on without a checkpoint: {str(error) or 'no memory'}")
            self._failed = True
        end = monotonic()
        self._due = end + max(FIRST_CHECKPOINT_SECONDS, _WORK_PER_CHECKPOINT * (end - start))


class NotSaved(InputError):
    """A solution was found, but its file could not be written.

    Attributes:
        copy: where it went instead, if anywhere.
    """

    def __init__(self, message: str, solution: Solution, copy: Path | None) -> None:
        super().__init__(message)
        self.solution, self.copy = solution, copy

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.solution, self.copy)


def keep(solution: Solution, path: Path) -> None:
    """Save at `path`; failing that, try the temporary folder, and raise NotSaved."""
    try:
        solution.save(path)
    except InputError as error:
        copy = _rescue(solution)
        outcome = f"The solution is in {copy} instead." if copy else "The solution is not saved."
        raise NotSaved(f"{error} {outcome}", solution, copy) from error


def _rescue(solution: Solution) -> Path | None:
    with suppress(OSError, InputError):
        path = Path(tempfile.gettempdir(), f"adaptsolve-{os.urandom(4).hex()}.h5")
        solution.save(path)
        return path
    return None
