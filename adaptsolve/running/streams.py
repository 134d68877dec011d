"""Printing that cannot end a run, whatever the locale and whoever has closed the pipe."""

import errno
import os
import sys
from contextlib import suppress
from typing import TextIO

from adaptsolve.errors import InputError
from adaptsolve.results.text import printable_lines

_READER_GONE = (errno.EPIPE, errno.EIO)  # A closed pipe, a closed terminal.


def note(text: str) -> None:
    """Tell the user something, on standard error."""
    write(sys.stderr, text)


def write(stream: TextIO | None, text: str) -> None:
    """Print lines, with escapes for control characters and for what the encoding lacks."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    text = printable_lines(text).encode(encoding, "backslashreplace").decode(encoding)
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        # Else the text left in the buffer fails again when Python exits.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and error.errno not in _READER_GONE:
            raise InputError(
                f"cannot write standard output: {error.strerror}. Send it somewhere else."
            ) from None
