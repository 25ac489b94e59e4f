"""The process that reads graphs and runs jobs. Unlike a thread, it can be killed."""

import contextlib
import os
import pickle
import queue
import threading
from typing import IO, Any

from tpr.tui.worker.answering import Worker
from tpr.tui.worker.protocol import LENGTH, Cancel, encode
from tpr.tui.worker.reporter import Reporter


def _listen(requests: IO[bytes], inbox: "queue.Queue[Any]") -> None:
    cancelled = threading.Event()
    while header := requests.read(LENGTH.size):
        request = pickle.loads(requests.read(*LENGTH.unpack(header)))
        if isinstance(request, Cancel):
            cancelled.set()
        else:
            inbox.put((request, cancelled := threading.Event()))
    cancelled.set()  # the app is gone
    inbox.put(None)


def serve() -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # the app's keys come first
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # nothing that a library prints may pass for a reply
    # On Windows, a library that looks at standard input as it loads would wait for the read to end.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    worker = Worker()

    def send(message: object) -> None:
        replies.write(encode(message))
        replies.flush()

    with contextlib.suppress(BrokenPipeError):
        for request, cancelled in iter(inbox.get, None):
            answer = worker.answer(request, progress := Reporter(send, cancelled))
            progress.flush()
            send(answer)
