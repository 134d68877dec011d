"""Tables given in Python, as the plain data that a problem file would give."""

import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from adaptsolve.errors import InputError

_DEEPEST = 8


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy of `value` made of dicts, lists, strings, Python numbers and callables.

    Entries of a dict that are None are left out.
    """
    if type(value) in (float, int, str, bool):
        return value
    if depth > _DEEPEST:
        raise InputError(f"{key}: lists or tables are nested too deeply; remove brackets")
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "biuf" and value.dtype.itemsize <= 8:
            return value.tolist()
        value = float(value) if isinstance(value, np.floating) else value.tolist()
    if isinstance(value, Mapping):
        return {
            str(name): plain(entry, f"{key}.{name}".lstrip("."), depth + 1)
            for name, entry in value.items()
            if entry is not None
        }
    if isinstance(value, list | tuple | range):
        return [plain(entry, key, depth + 1) for entry in value]
    if isinstance(value, numbers.Real):
        return float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value
