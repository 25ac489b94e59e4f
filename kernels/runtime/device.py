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
    block = 256  # GPU threads that can meet at a barrier
    is_software = False  # a Vulkan driver that cuts long loops short
    tears_reads = False  # of 64 bits, into two

    def become(self, backend: Any, threads: int) -> None:
        self.arch, self.is_cpu, self.threads = backend.arch, backend.arch == "cpu", threads
        self.block, self.is_software = backend.block, backend.is_software
        self.tears_reads = not (self.is_cpu or backend.is_direct)

    @property
    def largest_block(self) -> int:
        return 1024 if self.arch == "cuda" else self.block

    @property
    def tile(self) -> int:
        """GPU threads that share a row of middling length."""
        return min(32, self.block // 2)


device = Device()
