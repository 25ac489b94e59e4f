"""What runs kernels: a place for fields, and a way to launch. See `direct` and `launcher`."""

import contextlib
from collections.abc import Iterator
from typing import Any, Protocol

from tpr.kernels.runtime.language import Vector

_OVERSIZE = 4  # times the graph in hand, from which an idle workspace is dropped


class Storage(Protocol):
    """The memory of one workspace."""

    def read(self) -> Any: ...
    def write(self, values: dict[str, Any]) -> None: ...
    def download(self, field: Any, count: int) -> Vector: ...
    def at(self, field: Any, index: Any) -> Any: ...
    def upload(self, field: Any, values: Vector) -> None: ...
    def fill(self, field: Any, count: int, value: int) -> None: ...
    def free(self) -> None: ...


class Backend:
    """Keeps one idle workspace of each kind between runs, since fresh pages cost as much as some solves."""

    arch = "cpu"
    block = 256
    is_software = False
    is_direct = False  # its code is compiled and launched by tpr, and not by Taichi
    runs_side_by_side = False  # runs on several threads do not take turns
    always_kept = 0  # entries
    keeps_rows = False  # elsewhere a kernel is compiled for one workspace, so each graph would compile anew

    def __init__(self) -> None:
        self.idle: dict[Any, Any] = {}  # only ever changed by single, atomic steps

    def room_for(self, size: int) -> int:
        raise NotImplementedError

    def allocate(self, workspace: Any) -> Storage:
        raise NotImplementedError

    def launch(self, kernel: Any, arguments: tuple[Any, ...], run: Any) -> None:
        raise NotImplementedError

    def repeat(
        self, kernel: Any, arguments: tuple[Any, ...], run: Any, times: int, width: int | None
    ) -> None:
        for _ in range(times):
            self.launch(kernel, arguments, run)

    def sync(self) -> None:
        """Wait for the launches so far."""

    def discard(self, workspace: Any) -> None:
        """Free one that is no run's. The garbage collector may call this, on any thread, at any time."""
        workspace.free()

    @contextlib.contextmanager
    def idling(self, run: Any) -> Iterator[None]:
        """Meanwhile the run launches nothing, and may wait for others."""
        yield

    def begin(self, run: Any) -> None:
        if run.size is not None:
            self.drop_idle(self.always_kept + _OVERSIZE * run.size)

    def end(self, run: Any) -> None:
        while run.workspaces:
            self.put_idle(*run.workspaces.popitem())

    def put_idle(self, key: Any, workspace: Any) -> None:
        if displaced := self.idle.pop(key, None):
            displaced.free()
        if self.idle.setdefault(key, workspace) is not workspace:
            workspace.free()

    def drop_idle(self, above: int = -1) -> None:
        for key, workspace in self.idle.copy().items():
            if workspace.vertex_room + workspace.arc_room > above and (taken := self.idle.pop(key, None)):
                taken.free()
