"""Compiled code on disk. Nothing here may fail: at worst, something is compiled again."""

import contextlib
import functools
import hashlib
import os
import time
from pathlib import Path

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
SHIPPED = Path(_PACKAGE, "compiled")  # a wheel brings it
_UNUSED_SECONDS = 30 * 24 * 3600
_DIGEST_BYTES = 32


def fingerprint(*more: str) -> str:
    """Of the kernels' source, which names the one release of Taichi that may compile them."""
    return hashlib.sha256(repr((_source_digest(_PACKAGE), more)).encode()).hexdigest()[:24]


@functools.cache
def _source_digest(package: str) -> str:
    digest = hashlib.sha256()
    for folder, folders, files in os.walk(package):
        folders[:] = sorted(set(folders) - {"__pycache__", SHIPPED.name})
        for name in sorted(files):
            if name.endswith((".py", ".ll")):
                with open(os.path.join(folder, name), "rb") as file:
                    digest.update(file.read())
    return digest.hexdigest()


def is_trusted(status: os.stat_result) -> bool:
    """Whether nobody but this user and the administrator can have written it."""
    return os.name != "posix" or (status.st_uid in (0, os.geteuid()) and not status.st_mode & 0o022)


def private_folder(folder: Path) -> bool:
    """Make it if need be, and say whether it is safe to keep code there."""
    try:
        folder.parent.mkdir(0o700, parents=True, exist_ok=True)
        folder.mkdir(0o700, exist_ok=True)
        return is_trusted(folder.stat()) and os.access(folder, os.W_OK)
    except OSError:
        return False


class Cache:
    """The entries of one fingerprint, in a folder of their own under `root`.

    Those that are shipped lie beside the source, and so deserve the same trust, whoever owns them.
    """

    def __init__(self, root: Path, fingerprint: str, is_shipped: bool = False) -> None:
        self.folder, self._is_shipped = root / f"code-{fingerprint}", is_shipped
        if not is_shipped:
            with contextlib.suppress(OSError):
                os.utime(self.folder)  # marks it as in use

    def load(self, name: str) -> bytes | None:
        try:
            # Without waiting, in case a pipe stands in the entry's place.
            with open(os.open(self.folder / name, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0)), "rb") as file:
                stored = file.read() if self._is_shipped or is_trusted(os.fstat(file.fileno())) else b""
        except OSError:
            return None
        content = (stored or b"")[_DIGEST_BYTES:]
        return content if stored and stored.startswith(self._digest(name, content)) else None

    def is_writable(self) -> bool:
        if not self.folder.exists():
            self._remove_unused()
        return private_folder(self.folder)

    def store(self, name: str, content: bytes) -> None:
        if not self.is_writable():
            return
        draft = self.folder / f".{os.urandom(8).hex()}.part"
        try:
            with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(self._digest(name, content) + content)
            os.replace(draft, self.folder / name)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _digest(self, name: str, content: bytes) -> bytes:
        return hashlib.sha256(f"{self.folder.name}/{name}".encode() + content).digest()

    def _remove_unused(self) -> None:
        import shutil

        with contextlib.suppress(OSError):
            for folder in self.folder.parent.glob("code-" + "[0-9a-f]" * 24):
                if time.time() - folder.stat().st_mtime > _UNUSED_SECONDS:
                    shutil.rmtree(folder, ignore_errors=True)
