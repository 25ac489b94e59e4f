"""The line between a process and its child, whose end of it is its standard input."""

import contextlib
import os
import pickle
import socket
import sys
from collections.abc import Iterator
from multiprocessing import connection
from typing import Any

if sys.platform == "win32":
    import _winapi
    import msvcrt

    @contextlib.contextmanager
    def as_input(end: Any) -> Iterator[int]:
        """A descriptor for a child. This process's copy of the end is closed afterwards."""
        here = _winapi.GetCurrentProcess()
        with end:
            copy = _winapi.DuplicateHandle(here, end.fileno(), here, 0, False, _winapi.DUPLICATE_SAME_ACCESS)
        descriptor = msvcrt.open_osfhandle(copy, os.O_BINARY)
        try:
            yield descriptor
        finally:
            os.close(descriptor)

    def own_end() -> Any:
        return connection.PipeConnection(msvcrt.get_osfhandle(0))

    def send_bytes(end: Any, body: Any) -> None:
        end.send_bytes(body)

else:

    @contextlib.contextmanager
    def as_input(end: Any) -> Iterator[int]:
        with end:
            yield end.fileno()

    def own_end() -> Any:
        return connection.Connection(0)

    def send_bytes(end: Any, body: Any) -> None:
        """As `Connection.send_bytes` does, but with no SIGPIPE, which the program may have left fatal."""
        with socket.fromfd(end.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as line:
            line.setblocking(True)
            line.sendall(len(body).to_bytes(4, "big") + body, getattr(socket, "MSG_NOSIGNAL", 0))


def send(end: Any, request: Any) -> None:
    send_bytes(end, pickle.dumps(request))
