"""A fault of Taichi's native code that only the C library can get round."""

import contextlib
import ctypes
import sys
from collections.abc import Iterator

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


@contextlib.contextmanager
def printing_to_stderr() -> Iterator[None]:
    """With each error, Taichi prints blank lines on standard output, where they would spoil JSON lines."""
    if _LIBC is None:
        yield
        return
    out, error = (ctypes.c_void_p.in_dll(_LIBC, name) for name in ("stdout", "stderr"))
    original, out.value = out.value, error.value
    try:
        yield
    finally:
        out.value = original
