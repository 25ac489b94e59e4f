"""Makes Taichi's decorators cheap while they run in bulk.

Each one asks `inspect` for its own source line, and `inspect` first searches all loaded modules. That is a
third of the time it takes to import Taichi.
"""

import contextlib
import inspect
import linecache
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def quick_frame_info() -> Iterator[None]:
    thorough = inspect.getframeinfo

    def frame_info(frame: Any, context: int = 1) -> Any:
        if not inspect.isframe(frame) or context != 1:
            return thorough(frame, context)
        code = frame.f_code
        line = linecache.getline(code.co_filename, frame.f_lineno)
        return inspect.Traceback(code.co_filename, frame.f_lineno, code.co_name, [line], 0)

    inspect.getframeinfo = frame_info
    try:
        yield
    finally:
        inspect.getframeinfo = thorough
