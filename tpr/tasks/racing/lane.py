"""The GPU's side of a race: a thread that nobody has to wait for, and whose faults are only reported."""

import contextlib
import threading
import time
from typing import Any

from tpr.core import device, gpu_process
from tpr.core.gpu_process import Fault, Parcel
from tpr.core.results import Progress
from tpr.kernels.runtime.allowance import free_memory
from tpr.kernels.runtime.direct import pipe
from tpr.kernels.runtime.direct.child import Child

_COPIES = 8  # of the call's arguments, that the other process and its check may need room for


class GpuLane(threading.Thread):
    """Once it is unwanted it still finishes starting the GPU, or compiling a kernel, for the next race."""

    def __init__(self, call: Any, gpu: str) -> None:
        super().__init__(name="tpr-gpu", daemon=True)
        self._call, self._gpu, self._threads = call, gpu, device.choice.threads
        self._parcel: Parcel | None = None
        self._packing, self._began = threading.Lock(), time.perf_counter()
        self._is_told = False  # that it is unwanted
        self.is_over, self.progress = threading.Event(), Progress("compile", 0.0)
        self.answer: list[Any] = []
        self.fault = Fault()

    @classmethod
    def started(cls, call: Any, gpu: str) -> "GpuLane | None":
        """None while another lane has the GPU, so that those of lost races cannot pile up."""
        lane = cls(call, gpu)
        if not gpu_process.turn.acquire(blocking=False):
            return None
        try:
            lane.start()
        except RuntimeError:  # the system allows no more threads
            gpu_process.turn.release()
            return None
        return lane

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def cancel(self) -> None:
        """The call's arguments are not read after this."""
        with self._packing:
            self._call = None
            if self._parcel is not None:
                self._parcel.withdraw()

    def run(self) -> None:
        try:
            opened = gpu_process.opened(self._gpu)
            self.fault = opened if isinstance(opened, Fault) else self._race(opened)
        finally:
            self.cancel()
            gpu_process.turn.release()
            self.is_over.set()

    def _race(self, child: Child) -> Fault:
        with self._packing, contextlib.suppress(Exception):  # such as an argument that cannot be pickled
            self._parcel = self._call and Parcel((self._call, self._threads))
        if self._parcel is None:
            return Fault(gpu_process.UNSENDABLE if self._call else "")
        if _COPIES * sum(self._parcel.sizes) > free_memory():
            return Fault("there is too little memory for the GPU's copy of the problem")
        self._parcel.send(child.connection)
        try:
            while isinstance(message := child.hear(lambda: self._tell(child)), Progress):
                self.progress = Progress(
                    message.phase, self.seconds, {**self.progress.figures, **message.figures}
                )
            if isinstance(message, list) and (unpack := gpu_process.received(child.connection, message)):
                self.answer.append(unpack())
                return Fault()
        except Exception:  # the line is in the middle of a message
            message = None
        return message if message and not message.is_lasting else gpu_process.give_up(child, message)

    def _tell(self, child: Child) -> None:
        if self._call is None and not self._is_told:
            self._is_told = True
            pipe.send(child.connection, None)


def wait_until_idle(seconds: float) -> None:
    if gpu_process.turn.acquire(timeout=seconds):
        gpu_process.turn.release()
