"""A user's Dask cluster: connects to it, checks its workers' tpr, and says when it has no workers."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from tpr.core.errors import InputError, RunError, TimeLimitError

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS = 10, 60
_LOOK_SECONDS = 0.25


def _build_finder() -> Callable[[], str]:
    """An inner function travels whole, so that a worker with another tpr, or with none, can run it."""

    def build() -> str:
        import hashlib
        import importlib
        import pathlib

        try:
            version, digest = importlib.import_module("tpr").__version__, hashlib.sha256()
        except ImportError:
            return "no tpr"
        for part in ("core", "formats", "kernels", "running", "tasks", "verify"):
            try:
                folder = pathlib.Path(importlib.import_module(f"tpr.{part}").__path__[0])
            except ImportError:
                continue
            for source in sorted(each.read_text("utf-8") for each in folder.rglob("*.py")):
                digest.update(source.encode())
        return f"tpr {version} (source {digest.hexdigest()[:8]})"

    return build


class Watch:
    """Looks at the workers now and then, on a thread of its own."""

    def __init__(self, client: Any, address: str, say: Callable[[str], object]) -> None:
        self.client, self._address, self._say, self._build = client, address, say, _build_finder()
        self._own, self._checked, self._refusal = self._build(), set[str](), ""
        self._empty_since: float | None = None
        self.is_over = threading.Event()

    def look(self) -> bool:
        """Whether there are any."""
        workers = set(self.client.nthreads())
        if not workers and self._empty_since is None:
            self._empty_since = time.monotonic()
            self._say(f"waiting for a worker: the Dask cluster at {self._address} has none")
        elif workers:
            self._empty_since = None
        if new := sorted(workers - self._checked):
            for worker, build in self.client.run(self._build, workers=new, on_error="ignore").items():
                if build != self._own:
                    self._refusal = (
                        f"the worker at {worker} has {build}, but this is {self._own}: "
                        "install the same on all"
                    )
            self._checked |= workers
        return bool(workers)

    def keep_looking(self) -> None:
        while not self.is_over.wait(_LOOK_SECONDS):
            with contextlib.suppress(Exception):  # the work itself hears of a cluster that has gone
                self.look()

    def check(self, timeout: float | None) -> None:
        if self._refusal:
            raise RunError(self._refusal)
        if timeout is not None and (since := self._empty_since) and time.monotonic() > since + timeout:
            raise TimeLimitError(f"timed out after {timeout:g} s, while the Dask cluster had no workers")


@contextlib.contextmanager
def watched(address: str, say: Callable[[str], object], timeout: float | None = None) -> Iterator[Watch]:
    """Once the cluster has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install tpr with its `dask` extra") from None
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        watch, began = Watch(client, address, say), time.monotonic()
        while not watch.look():
            watch.check(timeout)
            if time.monotonic() > began + _FIRST_WORKER_SECONDS:
                raise RunError(f"the Dask cluster at {address} has no workers")
            time.sleep(_LOOK_SECONDS)
        watch.check(None)
        threading.Thread(target=watch.keep_looking, daemon=True).start()
        try:
            yield watch
        finally:
            watch.is_over.set()
