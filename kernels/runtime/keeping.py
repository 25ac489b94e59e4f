"""Keeps the rows that a run has built for as long as their graph's arrays live.

A run borrows them whole, so a run beside it builds its own. Every change here is a single, atomic step: the
garbage collector may call in on any thread, at any time.
"""

import weakref
from collections.abc import Callable
from typing import Any

from tpr.kernels.runtime.allowance import free_memory
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.run import Run, current
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import AnyWorkspace, Workspace, acquire

_UNWATCHED_BYTES = 1 << 30


class _Shelf:
    def __init__(self, key: Any, arrays: tuple[Any, ...], run: Run) -> None:
        self.watchers = [weakref.ref(each, lambda _: _forget(key)) for each in arrays]
        self.backend, self.threads = run.backend, run.threads
        self.held: list[Workspace] = []
        self.bytes = 0

    def clear(self) -> None:
        try:
            workspace = self.held.pop()
        except IndexError:
            return
        self.backend.put_idle((type(workspace), workspace.value_type, self.threads, ""), workspace)


_shelves: dict[Any, _Shelf] = {}  # the longest unused first


def _forget(key: Any, shelves: dict[Any, _Shelf] = _shelves) -> None:
    if shelf := shelves.pop(key, None):
        shelf.clear()


def forget_all(backend: Backend) -> None:
    for key, shelf in _shelves.copy().items():
        if shelf.backend is backend:
            _forget(key)


def _key(kind: type, arcs: Any, variant: Any) -> Any:
    """None for rows that are not to be kept."""
    run = current.run
    if not (run.backend.keeps_rows and arcs.is_lasting and arcs.n + arcs.m >= tuning.kept_from):
        return None
    return kind, variant, run.backend, run.threads, arcs.n, *map(id, arcs.columns)


def is_known(kind: type, arcs: Any) -> bool:
    """Whether this was asked before, of the same arcs."""
    if (key := _key(kind, arcs, None)) is None or key in _shelves:
        return key is not None
    _shelves.setdefault(key, _Shelf(key, arcs.columns, current.run))
    return False


def rows_of(
    kind: type[AnyWorkspace], arcs: Any, build: Callable[[AnyWorkspace], object], variant: Any = None
) -> AnyWorkspace:
    """A workspace that `build` has filled from these arcs, now or in an earlier run that left it as it is."""
    run, key = current.run, _key(kind, arcs, variant)
    if key in run.borrowed:
        return run.borrowed[key][0]
    try:
        workspace: Any = _shelves[key].held.pop()
        run.count(reused_rows=1)
    except (KeyError, IndexError):
        with run.phase("build"):
            build(workspace := acquire(kind, arcs.n, arcs.m, arcs.value_type))
        if key is None:
            return workspace
        del run.workspaces[kind, arcs.value_type, run.threads, ""]
    run.borrowed[key] = workspace, arcs.columns
    return workspace


def give_back(run: Run) -> None:
    is_grown = run.borrowed and "reused_rows" not in run.stats
    while run.borrowed:
        key, (workspace, arrays) = run.borrowed.popitem()
        _forget(key)
        (shelf := _Shelf(key, arrays, run)).held.append(workspace)
        shelf.bytes, _shelves[key] = workspace.storage.host_bytes, shelf
    if is_grown:
        _leave_room()


def _leave_room() -> None:
    """Many live graphs must not run the machine out of memory: keep no more than is still free."""
    sizes = {key: shelf.bytes for key, shelf in _shelves.copy().items()}
    if (kept := sum(sizes.values())) > _UNWATCHED_BYTES:
        free = free_memory()
        for key, size in sizes.items():
            if kept <= free:
                break
            _forget(key)
            kept, free = kept - size, free + size
