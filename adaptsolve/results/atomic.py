"""Writing a file so that, whatever happens, the name holds a whole one: the old or the new."""

import glob
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from adaptsolve.errors import InputError

_ABANDONED_SECONDS = 3600


@contextmanager
def replacing(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty file beside `target`, with its suffix, to be renamed if the block succeeds.

    Missing folders are made. A viewer that holds the old file goes on seeing the old file.

    Raises:
        InputError: for any OSError, such as a full disk.
    """
    with _draft(target) as (draft, final):
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # There may be no old file, or no permissions on this disk.
            shutil.copymode(final, draft)
        draft.replace(final)


def check_writable(target: str | os.PathLike[str]) -> None:
    """Raise now the InputError that `replacing` would raise after the long work."""
    with _draft(target) as (draft, _):
        draft.write_bytes(b"\0")


@contextmanager
def _draft(target: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """A new file that lasts for the block, and the file that `target` leads to."""
    name = os.fspath(target)
    try:
        final = Path(os.path.realpath(name))
        if final.is_dir() or name.endswith(("/", os.sep)):
            raise InputError(f"cannot write {name or '.'}: it is a folder. Name a file in it.")
        if os.path.exists(name) and not final.is_file():
            raise InputError(f"cannot write {name}: it is a device or a pipe. Name a plain file.")
        if final.exists() and not os.access(final, os.W_OK):
            raise InputError(f"cannot write {name}: it is read-only. Choose another name.")
        if blocker := next((folder for folder in final.parents if folder.is_file()), None):
            raise InputError(f"cannot write {name}: {blocker} is a file. Choose another folder.")
        final.parent.mkdir(parents=True, exist_ok=True)
        prefix = f".{final.stem[:40]}.draft-"
        _remove_abandoned(final.parent, prefix)
        draft = final.with_name(prefix + os.urandom(4).hex() + final.suffix[:16])
        draft.touch(exist_ok=False)
        try:
            yield draft, final
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"cannot write {name}: {cause}. Choose a folder that you may write to and has room."
        ) from error


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """Drafts outlive a process that is killed while it writes."""
    for draft in folder.glob(glob.escape(prefix) + "[0-9a-f]" * 8 + "*"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                draft.unlink()
