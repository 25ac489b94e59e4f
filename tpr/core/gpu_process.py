"""The process in which `auto` uses a GPU, and the line to it.

After a device fault, no context of a process works again. So the caller's own process, where PyTorch may be
at work, never opens a GPU unasked.
"""

import contextlib
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tpr.kernels.runtime.direct import pipe
from tpr.kernels.runtime.direct.child import Child

_SERVER = "tpr.tasks.racing.serving"
UNSENDABLE = "the arguments cannot be sent to the GPU's process"
_PIECE = 1 << 20  # bytes
turn = threading.Lock()  # held by whoever talks to the process, or starts it


class Fault(NamedTuple):
    """Why the GPU has no answer."""

    cause: str = ""  # empty if that is not worth a note
    is_lasting: bool = False


class _State:
    child: Child | None = None
    gpu = ""  # as `serving.serve` takes it
    is_ready = False
    fault: Fault | None = None  # a lasting one


def is_ready(gpu: str) -> bool:
    return _State.is_ready and _State.gpu == gpu


def opened(gpu: str, tick: Callable[[], None] = lambda: None) -> Child | Fault:
    """Once the GPU has passed its self-test. The caller has the `turn`."""
    if _State.gpu != gpu:
        release()
        _State.gpu = gpu
    if _State.fault:
        return _State.fault
    try:
        child = _State.child = _State.child or Child(_SERVER, gpu)
    except OSError as error:
        return give_up(None, Fault(f"cannot start a process for the GPU: {error}", True))
    while not _State.is_ready:
        if (message := child.hear(tick)) is None or isinstance(message, Fault):
            return give_up(child, message)
        _State.is_ready = message is True and child is _State.child
    return child


def give_up(child: Child | None, fault: Fault | None = None) -> Fault:
    """Until `release`. With no fault, the process has died or is stuck."""
    if child is not _State.child:  # it was released meanwhile
        return Fault()
    fault = fault or Fault(f"the GPU's process ended: {(child and child.last_words()) or 'no answer'}", True)
    release()
    _State.fault = fault
    return fault


def release() -> None:
    child, _State.child, _State.is_ready, _State.fault = _State.child, None, False, None
    if child is not None:
        child.stop()


class Parcel:
    """An object on its way, with its arrays still in their own memory."""

    def __init__(self, content: Any) -> None:
        buffers: list[pickle.PickleBuffer] = []
        self._parts = [memoryview(pickle.dumps(content, 5, buffer_callback=buffers.append))]
        self._parts += (each.raw() for each in buffers)
        self.sizes, self._lock = list(map(len, self._parts)), threading.Lock()

    def withdraw(self) -> None:
        """That memory is not read after this: its owner may close a mapped file."""
        with self._lock:
            self._parts.clear()

    def _pieces(self) -> Iterator[bytes]:
        for part, size in enumerate(self.sizes):
            for begin in range(0, size, _PIECE):
                with self._lock:
                    piece = self._parts[part][begin : begin + _PIECE].tobytes() if self._parts else b""
                yield piece
                if not piece:
                    return

    def send(self, connection: Any) -> None:
        """As its sizes, and then what `received` reads."""
        with contextlib.suppress(OSError):  # the next read will tell
            pipe.send(connection, self.sizes)
            for piece in self._pieces():
                pipe.send_bytes(connection, piece)


def received(connection: Any, sizes: list[int]) -> Callable[[], Any] | None:
    """What unpacks a parcel. None if it was withdrawn on the way."""
    parts = list(map(bytearray, sizes))
    for part in parts:
        for begin in range(0, len(part), _PIECE):
            if not connection.recv_bytes_into(part, begin):
                return None
    return lambda: pickle.loads(parts[0], buffers=parts[1:])


def _after_fork() -> None:
    global turn
    turn, _State.child, _State.is_ready = threading.Lock(), None, False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
