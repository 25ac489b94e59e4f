"""Has Dask call a function for each chunk: on the current client, or else on the local scheduler.

A call may keep something for later ones. On a cluster that is its task's result, which Dask spills, and makes
again from the input if a worker dies. The local scheduler does not spill, so there it is a temporary file.
"""

import contextlib
import itertools
import operator
import os
import pickle
import sys
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent import futures
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.layers import ArrayValuesDep

from tpr.core.errors import OutOfMemoryError, RunError
from tpr.kernels.runtime.allowance import free_memory, usable_cores

_POLL_SECONDS = 0.05
PROCESS_BYTES = 250 << 20  # that a worker takes with Dask and tpr loaded

Waiting = Callable[[int], object]  # hears how many calls are left, and stops them by raising


class _AbandonedError(Exception):
    """Nobody waits for this call any more."""


class Site:
    """Where a call runs. Each call takes one, and then what it works on."""

    def listen(self, *_: object) -> None:
        from distributed.worker import get_worker, thread_state

        task = get_worker().state.tasks.get(thread_state.key)
        if getattr(task, "state", None) == "cancelled":
            raise _AbandonedError

    def keep(self, item: Any, handle: Any = None) -> Any:
        """Returns a handle. An item that has changed is kept again under its own."""
        return item

    def open(self, handle: Any) -> Any:
        return handle


class _Folder(Site):
    def __init__(self, path: str) -> None:
        self._path = path

    def listen(self, *_: object) -> None:
        if os.path.exists(os.path.join(self._path, "stop")):
            raise _AbandonedError

    def keep(self, item: Any, handle: Any = None) -> Any:
        try:
            with open(handle := handle or os.path.join(self._path, uuid.uuid4().hex), "wb") as file:
                pickle.dump(item, file, pickle.HIGHEST_PROTOCOL)
        except OSError as error:
            where = "choose another with TMPDIR, or Dask's temporary-directory"
            raise RunError(f"cannot write to the folder {self._path}: {error.strerror}; {where}") from None
        return handle

    def open(self, handle: Any) -> Any:
        with open(handle, "rb") as file:
            return pickle.load(file)


def _on_blocks(site: Site, call: Any, *blocks: Any) -> Any:
    return call(site, list(blocks))


def _on_kept(site: Site, call: Any, made: Any) -> Any:
    return call(site, made[1])


class Workers:
    site: Site

    def __init__(self, waiting: Waiting) -> None:
        self._waiting = waiting
        self.idling: Callable[[], Any] = contextlib.nullcontext  # around each wait for calls
        self._made: dict[int, Any] = {}

    def on_blocks(self, calls: list[Any], arrays: list[Any], keeps: bool = False) -> list[Any]:
        """One call for each chunk. If it `keeps`, it returns its reply and a handle."""
        first, indices = arrays[0], itertools.product(*map(range, arrays[0].numblocks))
        axes = tuple(range(first.ndim))
        tasks = da.blockwise(
            partial(_on_blocks, self.site),
            axes,
            ArrayValuesDep(first.chunks, dict(zip(indices, calls, strict=True))),
            axes,
            *itertools.chain.from_iterable((each, axes) for each in arrays),
            name=f"tpr-{calls[0].func.__name__}-{uuid.uuid4().hex}",
            align_arrays=False,
            meta=np.empty((0,) * first.ndim, object),
        )
        with self.idling():
            return self._run_blocks(tasks, keeps)

    def _run_blocks(self, tasks: Any, keeps: bool) -> list[Any]:
        raise NotImplementedError

    def on_kept(self, calls: dict[int, Any]) -> list[Any]:
        """By chunk."""
        with self.idling():
            return self._run_kept(calls)

    def _run_kept(self, calls: dict[int, Any]) -> list[Any]:
        raise NotImplementedError

    def forget(self, chunks: list[int]) -> None:
        for chunk in chunks:
            del self._made[chunk]

    def room(self) -> float:
        """The bytes that one call may take."""
        raise NotImplementedError

    def spare_room(self) -> float:
        """Those that it may take unasked."""
        return self.room()

    def require_room(self, cells: int, bytes_a_cell: int, axes: int) -> None:
        if cells * bytes_a_cell > (room := self.room()):
            side = int((max(room, 0) / bytes_a_cell) ** (1 / axes))
            advice = f"chunks of {' x '.join([str(side)] * axes)} would fit" if side else "no chunk would fit"
            raise OutOfMemoryError(
                f"a chunk of {cells:,} cells may need {cells * bytes_a_cell >> 20:,} MiB, and a worker has "
                f"{max(int(room), 0) >> 20:,} MiB to spare for each of its threads: {advice}"
            )


class _Local(Workers):
    def __init__(self, waiting: Waiting, folder: str) -> None:
        super().__init__(waiting)
        self.site, self._folder, self._threads = _Folder(folder), folder, usable_cores()

    def _compute(self, tasks: list[Any]) -> list[Any]:
        with futures.ThreadPoolExecutor(1) as aside:
            threads = min(dask.config.get("num_workers", None) or self._threads, self._threads)
            work = aside.submit(dask.compute, *tasks, num_workers=threads)
            try:
                while not futures.wait([work], _POLL_SECONDS).done:
                    self._waiting(len(tasks))
                return list(work.result())
            except BaseException:
                open(os.path.join(self._folder, "stop"), "w").close()
                raise

    def _run_blocks(self, tasks: Any, keeps: bool) -> list[Any]:
        replies = self._compute(tasks.to_delayed().ravel().tolist())
        if keeps:
            self._made = dict(enumerate(handle for _, handle in replies))
        return [reply for reply, _ in replies] if keeps else replies

    def _run_kept(self, calls: dict[int, Any]) -> list[Any]:
        bound = (partial(call, self.site, self._made[chunk]) for chunk, call in calls.items())
        return self._compute([dask.delayed(operator.methodcaller("__call__"))(each) for each in bound])

    def room(self) -> float:
        return free_memory()

    def spare_room(self) -> float:
        return self.room() / 2 / self._threads

    def require_room(self, cells: int, bytes_a_cell: int, axes: int) -> None:
        super().require_room(cells, bytes_a_cell, axes)
        self._threads = max(min(self._threads, int(self.room()) // max(cells * bytes_a_cell, 1)), 1)


class _Cluster(Workers):
    def __init__(self, waiting: Waiting, client: Any) -> None:
        super().__init__(waiting)
        self.site, self._client = Site(), client

    def _gather(self, pending: list[Any]) -> list[Any]:
        from distributed import KilledWorker

        try:
            left, looked = pending[:], time.monotonic()
            while left:  # Dask's own `wait` leaves a coroutine behind for each future whenever it times out
                if left[-1].status == "finished":
                    left.pop()
                elif time.monotonic() < looked + _POLL_SECONDS:
                    time.sleep(_POLL_SECONDS / 20)
                else:
                    left, looked = [each for each in left if each.status != "finished"], time.monotonic()
                    for each in (each for each in left if each.status in ("error", "cancelled")):
                        each.result()
                    self._waiting(len(left))
            replies: list[Any] = self._client.gather(pending)
            return replies
        except KilledWorker:
            cause = "one chunk has killed several workers, perhaps for lack of memory"
            raise RunError(f"{cause}: try smaller chunks") from None
        except futures.CancelledError:
            raise RunError("the Dask cluster has gone, or the work was cancelled there") from None
        finally:
            for each in pending:  # a traceback would keep them alive
                each.release()

    def _run_blocks(self, tasks: Any, keeps: bool) -> list[Any]:
        from dask.core import flatten
        from distributed import futures_of

        with _quietly():
            tasks = self._client.persist(tasks)
        by_key = {each.key: each for each in futures_of(tasks)}
        made = [by_key[key] for key in flatten(tasks.__dask_keys__())]
        if keeps:
            self._made = dict(enumerate(made))
        return self._gather(
            self._client.map(operator.itemgetter(0), made, key="tpr-reply") if keeps else made
        )

    def _run_kept(self, calls: dict[int, Any]) -> list[Any]:
        made = [self._made[chunk] for chunk in calls]
        with _quietly():
            tasks = self._client.map(partial(_on_kept, self.site), list(calls.values()), made, pure=False)
        return self._gather(tasks)

    def room(self) -> float:
        """Dask pauses a worker that has reached four fifths of its limit."""
        workers = self._client.sync(self._client.scheduler.identity)["workers"].values()
        limited = (each for each in workers if each["memory_limit"])
        rooms = ((0.8 * each["memory_limit"] - PROCESS_BYTES) / each["nthreads"] for each in limited)
        return float(min(rooms, default=np.inf))

    def forget(self, chunks: list[int]) -> None:
        for chunk in chunks:
            self._made.pop(chunk).release()

    def close(self) -> None:
        self.forget(list(self._made))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # that is the boundary, which has to travel
        yield


@contextlib.contextmanager
def hired(waiting: Waiting) -> Iterator[Workers]:
    """Nothing stays with them afterwards."""
    client = None
    with contextlib.suppress(KeyError, ValueError):
        client = sys.modules["distributed"].Client.current()
    if client is not None:
        with contextlib.closing(_Cluster(waiting, client)) as cluster:
            yield cluster
    else:
        parent = dask.config.get("temporary-directory", None)
        with tempfile.TemporaryDirectory(prefix="tpr-", dir=parent, ignore_cleanup_errors=True) as folder:
            yield _Local(waiting, folder)
