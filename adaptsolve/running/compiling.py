"""Explaining the wait while numba compiles. Importing this module imports numba."""

from contextlib import AbstractContextManager

from numba.core import event

from adaptsolve.running.streams import note


class _Notice(event.Listener):
    """numba raises the event only for a function that it did not find in its cache."""

    given = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.given and compilation.data["dispatcher"].__module__.startswith("adaptsolve."):
            self.given = True
            note("Compiling kernels, which takes up to half a minute. Later runs reuse them.")

    def on_end(self, compilation: event.Event) -> None:
        """There is nothing to add."""


_NOTICE = _Notice()


def announcing_compilation() -> AbstractContextManager[object]:
    """In this block, the first kernel that the process compiles is announced."""
    return event.install_listener("numba:compile", _NOTICE)
