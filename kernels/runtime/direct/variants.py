"""A variant: a kernel, and all that is known of its arguments at compile time. Both processes read it so.

It has an entry for each argument: None for a number, the dtype of an array, the `signature` of a workspace or
a field, and any other template itself. The launch buffer holds Taichi's own record of the numbers and arrays,
then the address of the table of arrays of each workspace or field.
"""

import hashlib
import sys
from typing import Any

import numpy as np

from tpr.kernels.runtime.language import ARRAYS, Double, Long, Template
from tpr.kernels.runtime.launch import Kernel

Variant = tuple[Any, ...]

_FORMATS = {int: "i", Long: "q", Double: "d", Template: "", **dict.fromkeys(ARRAYS, "0PiP")}


def is_signature(entry: Any) -> bool:
    return isinstance(entry, tuple) and bool(entry) and isinstance(entry[0], type)


def taichi_format(kernel: Kernel) -> str:
    """For the `struct` module; padded for the tables that follow."""
    return "".join(_FORMATS[role] for role in kernel.roles) + "0P"


def name_of(kernel: Kernel, variant: Variant) -> str:
    """The same in every process: the symbol of its entry point, and its name in the cache."""
    digest = hashlib.sha256(_spelled((kernel.function, *variant)).encode()).hexdigest()
    return f"{kernel.name.replace('.', '_')}_{digest[:16]}"


def _spelled(entry: Any) -> str:
    if isinstance(entry, tuple):
        return f"({','.join(map(_spelled, entry))})"
    if isinstance(entry, np.dtype) or not hasattr(entry, "__qualname__"):
        return repr(entry)
    name = f"{entry.__module__}.{entry.__qualname__}"
    if entry.__module__.startswith("tpr.kernels."):  # the cache's fingerprint covers its source
        return name
    with open(str(sys.modules[entry.__module__].__file__), encoding="utf-8") as source:
        return name + source.read()
