"""A new HDF5 file that is whole or absent, and its datasets."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from adaptsolve.results.atomic import replacing
from adaptsolve.results.hdf5.layout import Entry

_CHUNK_ROWS = 1 << 15


@contextmanager
def new_file(target: str | os.PathLike[str]) -> Iterator[h5py.File]:
    """An open file that takes the place of `target` when the block ends.

    HDF5 1.10 is the oldest version in which the indices of chunks have checksums.
    """
    with replacing(target) as draft, _Sink(draft, "r+") as sink:
        try:
            with h5py.File(sink, "w", libver=("v110", "v110")) as file:
                yield file
        finally:
            if sink.failure:
                raise sink.failure


def put(group: h5py.Group, name: str, entry: Entry, value: Any) -> None:
    """Write a dataset with its meaning. Numbers get checksums, but are not compressed: that
    would take longer than the solve."""
    if entry.dtype == "text":
        text = [storable(item) for item in value] if entry.shape else storable(value)
        dataset = group.create_dataset(name, data=np.array(text, h5py.string_dtype()))
    elif len(array := np.asarray(value, entry.dtype)):
        pieces = -(-len(array) // _CHUNK_ROWS)  # Of equal length, so that none is left half empty.
        chunks = (-(-len(array) // pieces), *array.shape[1:])
        dataset = group.create_dataset(name, data=array, chunks=chunks, fletcher32=True)
    else:
        dataset = group.create_dataset(name, data=array)
    dataset.attrs["meaning"] = entry.meaning


def storable(text: str) -> str:
    """HDF5's strings hold neither NUL nor the stray bytes of a file name that is not UTF-8."""
    return text.replace("\0", r"\x00").encode("utf-8", "backslashreplace").decode()


class _Sink(io.FileIO):
    """A file that keeps its first failure for later: HDF5 cannot close one whose writes fail."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while len(rest) and not self.failure:
            try:
                rest = rest[super().write(rest) :]
            except OSError as error:
                self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0
