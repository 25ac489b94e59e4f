"""The `kernel` decorator: a Taichi kernel whose launches are counted and compiled off the clock.

Taichi generates machine code during the first launch. To time that apart, each new instance is first
launched with every numeric argument set to zero, so a kernel must change nothing that matters then.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import taichi as ti

from kernels.runtime import frontend
from kernels.runtime.device import device
from kernels.runtime.run import Run

_NUMBERS = (int, float)  # not bool, which only templates take

frontend.adapt()


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.name = function, f"{function.__module__}.{function.__name__}"
        self._variants: dict[bool, Any] = {}
        self._compiled: set[tuple[Any, ...]] = set()

    def prepare(self, *arguments: Any) -> Any:
        """Compile now: also for a kernel that this graph may not need, but the next one like it may."""
        run = Run.current
        instance = (device.generation, run.plain, *map(_compile_time_part, arguments))
        if instance not in self._compiled:
            with run.phase("compile"):
                if run.plain not in self._variants:
                    self._variants[run.plain] = ti.kernel(self._function)
                self._variants[run.plain](*(0 if type(each) in _NUMBERS else each for each in arguments))
                self._compiled.add(instance)
            run.stats["compiled"] += 1
        return self._variants[run.plain]

    def __call__(self, *arguments: Any) -> None:
        stats = Run.current.stats
        arguments = tuple(each.item() if isinstance(each, np.number) else each for each in arguments)
        if not device.is_cpu and any(isinstance(each, np.ndarray) for each in arguments):
            stats["syncs"] += 1
            arguments = tuple(map(_never_empty, arguments))
        stats["launches"] += 1
        self.prepare(*arguments)(*arguments)


kernel = Kernel


def _compile_time_part(argument: Any) -> Any:
    if isinstance(argument, np.ndarray):
        return argument.dtype.str
    if isinstance(argument, tuple):
        return tuple(map(id, argument))
    return None if type(argument) in _NUMBERS else id(argument)


def _never_empty(argument: Any) -> Any:
    """A GPU cannot bind an empty buffer."""
    if isinstance(argument, np.ndarray) and argument.size == 0:
        return np.zeros(1, argument.dtype)
    return argument
