"""What the calling thread's run is on. Kernels read it at compile time, through `ti.static`."""

import threading
from typing import Any


class UnsupportedError(RuntimeError):
    """This arch or this method cannot do what was asked; the message says why."""


class CompileError(RuntimeError):
    """The compiler could not be run, or refused a kernel."""


class DeviceError(RuntimeError):
    """The GPU or its driver has failed, and is of no more use to this process."""


class Device(threading.local):
    arch = "cpu"
    is_cpu = True
    threads = 1  # never known to a kernel at compile time
    tile = 32  # GPU threads that share a row
    is_software = False  # a Vulkan driver that cuts long loops short

    def become(self, backend: Any, threads: int) -> None:
        self.arch, self.is_cpu, self.threads = backend.arch, backend.arch == "cpu", threads
        self.tile, self.is_software = backend.tile, backend.is_software


device = Device()
