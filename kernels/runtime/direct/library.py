"""Finds a kernel's compiled code: in the package, in the user's cache, or from a compiler process."""

from pathlib import Path

from tpr.kernels.runtime.cache import SHIPPED, Cache, fingerprint
from tpr.kernels.runtime.direct.variants import Variant
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.run import Run


class Library:
    """`target` says all that the code depends on beside its source. Only a GPU's has a `capability`."""

    def __init__(self, cache_root: Path, target: tuple[str, ...], capability: str = "") -> None:
        self._source, self._capability = fingerprint(), capability
        self.cache = Cache(cache_root, fingerprint(*target))
        self._shipped = Cache(SHIPPED, fingerprint(*target), is_shipped=True)
        self.compiled = 0  # by this process

    def code(self, name: str, kernel: Kernel | None, variant: Variant, run: Run) -> bytes:
        """With no kernel, that of the pool of threads."""
        if (code := self._shipped.load(name) or self.cache.load(name)) is None:
            from tpr.kernels.runtime.direct import client

            code = client.ask((self._source, name, kernel, variant), run.tick, self._capability)
            self.cache.store(name, code)
            run.count(compiled=1)
            self.compiled += 1
        return code
