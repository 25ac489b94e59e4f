"""The `kernel` decorator: `ti.kernel`, compiled and launched by the backend of the current run."""

import importlib
from collections.abc import Callable
from typing import Any

from tpr.kernels.runtime.run import current


class Kernel:
    def __init__(self, function: Callable[..., None], is_cpu: bool | None = None) -> None:
        self.function, self.name = function, f"{function.__module__}.{function.__name__}"
        self.roles = [role for name, role in function.__annotations__.items() if name != "return"]
        self._is_cpu = is_cpu

    def runs_on(self, arch: str) -> bool:
        return self._is_cpu in (None, arch == "cpu")

    def __call__(self, *arguments: Any) -> None:
        run = current.run
        run.stats["launches"] += 1
        run.backend.launch(self, arguments, run)

    def repeat(self, times: int, *arguments: Any, width: int | None = None) -> None:
        """A GPU takes them all in one call, and keeps that for each count: use few, such as powers of two.

        `width` guesses how many threads its loops can keep busy. A wrong guess only costs time.
        """
        run = current.run
        run.stats["launches"] += times
        run.backend.repeat(self, arguments, run, times, width)

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self.function.__module__, self.function.__name__)


def _find(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)


def kernel(function: Callable[..., None]) -> Kernel:
    return Kernel(function)


def cpu_kernel(function: Callable[..., None]) -> Kernel:
    return Kernel(function, is_cpu=True)


def gpu_kernel(function: Callable[..., None]) -> Kernel:
    return Kernel(function, is_cpu=False)
