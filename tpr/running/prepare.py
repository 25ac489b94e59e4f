"""Compiles, ahead of time, every kernel that `auto` and the app can take, by solving small examples."""

import contextlib
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from typing import Any

from tpr.core import device
from tpr.core.errors import NoAnswerError, RunError
from tpr.core.results import Progress
from tpr.formats.arcs import Layout, block_parser
from tpr.kernels.runtime import cpu
from tpr.kernels.runtime.allowance import usable_cores
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import DeviceError, UnsupportedError
from tpr.kernels.runtime.run import Listener
from tpr.kernels.runtime.tuning import tuning
from tpr.running.examples import Example, examples
from tpr.running.isolation import in_new_process
from tpr.tasks.racing import winners

_MOST_COMPILERS = 4  # each takes some 300 MB


def prepare(tick: Callable[[int, int], object] = lambda done, total: None, with_gpu: bool = True) -> int:
    """Returns how many kernels were new. It changes tpr's settings meanwhile, so run nothing beside it."""
    groups, earlier, finished = list(examples()), astuple(device.choice), itertools.count(1)
    device.choose("cpu")
    try:
        backends: list[Any] = [_usable_cpu(lambda *_: tick(0, 2 * len(groups)))]
        if with_gpu and device.can_race(backends[0]):
            with contextlib.suppress(UnsupportedError, DeviceError, MemoryError):
                backends.append(device.racing_backend(lambda *_: tick(0, 3 * len(groups))))

        def advance() -> None:
            tick(next(finished), (1 + len(backends)) * len(groups))

        block_parser(Layout(weighted=False), lambda _: None)(b"0 1\n")
        # With the thresholds lowered, small graphs take the paths of large ones.
        for thresholds in (contextlib.nullcontext(), tuning.lowered()):
            with thresholds:
                _solve_all(groups, backends[0], advance)
        for gpu in backends[1:]:
            device.choose("cuda")
            _solve_all(
                [[each for each in group if "method" not in each.keywords] for group in groups], gpu, advance
            )
            winners.forget_all()  # it may have lost only for lack of these kernels
    finally:
        device.choose(*earlier)
        device.release()
    return sum(each.library.compiled for each in backends)


def _usable_cpu(listener: Listener) -> Any:
    backend: Any = device.backend("cpu", listener)
    if cpu.refusal:
        raise RunError(f"kernels cannot be compiled ahead of time here: {cpu.refusal}")
    if not (cache := backend.library.cache).is_writable():
        raise RunError(f"the cache folder {cache.folder} is not private and writable; set TPR_CACHE_DIR")
    return backend


def _solve_all(groups: list[list[Example]], backend: Backend, advance: Callable[[], None]) -> None:
    stopped = threading.Event()

    def listen(_: Progress) -> None:
        if stopped.is_set():
            raise RunError("stopped")

    def solve(group: list[Example]) -> None:
        for example in group:
            with contextlib.suppress(NoAnswerError):
                example(progress=listen)

    try:
        with ThreadPoolExecutor(min(usable_cores(), _MOST_COMPILERS)) as compilers:
            try:
                for _ in compilers.map(solve, groups):
                    advance()
            except BaseException:
                stopped.set()
                raise
    finally:
        backend.drop_idle()


def prepare_apart() -> int:
    """For a process that may be running jobs."""
    return int(in_new_process(prepare))
