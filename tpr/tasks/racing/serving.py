"""The GPU's process. It makes each call on the GPU, and answers only once the CPU has checked the result."""

import contextlib
import json
import os
import queue
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from tpr.core import device
from tpr.core.errors import OutOfMemoryError, RunError, VerificationError
from tpr.core.gpu_process import UNSENDABLE, Fault, Parcel, received
from tpr.core.results import Progress
from tpr.kernels import gpus
from tpr.kernels.runtime import cuda
from tpr.kernels.runtime.direct import child, pipe

_REPORT_SECONDS = 0.01


class _UnwantedError(Exception):
    """The race is over."""


def _listen(connection: Any, calls: "queue.Queue[Any]", scratch: str) -> None:
    """On a thread of its own, so that the process leaves with its parent even if the GPU hangs."""
    is_unwanted = threading.Event()
    try:
        while True:
            if sizes := connection.recv():
                calls.put((received(connection, sizes), is_unwanted := threading.Event()))
            else:
                is_unwanted.set()
    finally:
        child.leave(scratch)


def _opened(connection: Any) -> Fault | bool:
    try:
        if cuda.find_gpu(number := device.gpu_number()).is_exclusive:
            return Fault("the GPU takes one process at a time, so only the cuda arch uses it", True)
        gpus.direct(number, device.cache_folder(), lambda *_: connection.send(False))
    except (RuntimeError, MemoryError) as error:
        return Fault("" if isinstance(error, cuda.NoGpuError) else str(error), True)
    return True


def _answer(unpack: Callable[[], Any], is_unwanted: threading.Event, connection: Any) -> Parcel | Fault:
    last = Progress("", 0.0)

    def report(event: Progress) -> None:
        nonlocal last
        if is_unwanted.is_set() and event.phase != "compile":  # the next race gains from that
            raise _UnwantedError
        if event.phase != last.phase or event.seconds > last.seconds + _REPORT_SECONDS:
            connection.send(last := replace(event, sides=None))

    try:
        call, device.choice.threads = unpack()
    except Exception:  # as with names of a class that the caller's script defines
        return Fault(UNSENDABLE)
    try:
        return Parcel(call(verify=True, progress=report, timeout=None))
    except VerificationError as error:
        return Fault(f"the GPU gave a wrong answer: {error}", True)
    except (OutOfMemoryError, RunError) as error:
        return Fault(str(error).removeprefix("out of memory: "), not isinstance(error, OutOfMemoryError))
    except Exception:  # if the problem itself is at fault, or has no answer, the CPU says so
        return Fault()


def serve(scratch: str, gpu: str) -> None:
    connection, calls = pipe.own_end(), queue.Queue[Any]()
    threading.Thread(target=_listen, args=(connection, calls, scratch), daemon=True).start()
    with contextlib.suppress(OSError):  # if memory runs out, Linux ends this process and not the user's
        Path(f"/proc/{os.getpid()}/oom_score_adj").write_text("1000")
    number, device.turn = json.loads(gpu)
    device.choose("cuda", None, number)
    with contextlib.suppress(OSError):
        connection.send(_opened(connection))
        while True:
            unpack, is_unwanted = calls.get()
            answer = Fault() if unpack is None else _answer(unpack, is_unwanted, connection)
            answer.send(connection) if isinstance(answer, Parcel) else connection.send(answer)
            del unpack, answer
    child.leave(scratch)
