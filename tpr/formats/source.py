"""A file or standard input as blocks of clean text: unpacked, in UTF-8, in whole lines that end in \\n."""

import contextlib
import importlib
import io
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import IO, Any

from tpr.core.errors import InputError
from tpr.core.messages import Message, Option
from tpr.core.results import Progress, ProgressCallback
from tpr.formats.decoding import as_utf8
from tpr.kernels.runtime.forking import cached_property

BLOCK_BYTES = 1 << 21
LONGEST_LINE = 1 << 28
HEAD_BYTES = 1 << 16
# An archive may unpack to any size up to the first, and beyond it to this many times its own.
FREELY_UNPACKED, MOST_RATIO = 1 << 28, 200

NOT_UTF8 = f"the file is not UTF-8; its names were read as Windows-1252: see {Option('encoding')}"

_MAGIC_BYTES = 512
_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_CONTROL_BYTES = bytes({*range(32)} - {*b"\t\n\v\f\r\x1a\x1b"})


class Origin:
    """Where an input came from: it signs the errors, and gathers the notes."""

    def __init__(self, name: str, sharing: "Origin | None" = None) -> None:
        self.name = name
        self.notes: list[str] = sharing.notes if sharing else []
        self.topics: dict[str, str] = sharing.topics if sharing else {}  # each one's note

    def error(self, cause: str, line: Any = None) -> InputError:
        cause = Message(cause)
        error = InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause.source}")
        error.file, error.line, error.cause = self.name, None if line is None else int(line), cause
        return error

    def note(self, text: str, once: str = "") -> None:
        """Of the notes on the topic `once`, only the first is kept."""
        if Message(text) not in self.notes and self.topics.get(once) not in self.notes:
            self.notes.append(Message(text))
            self.topics.update({once: text} if once else {})


class Source(Origin):
    """Can be read more than once, so that a reader may change its mind about the format."""

    def __init__(
        self,
        origin: Origin,
        file: IO[bytes],
        size: int,
        progress: ProgressCallback | None = None,
        encoding: str | None = None,
        stored_size: int | None = None,
    ) -> None:
        """`stored_size` is that of the outermost file, by which the limits on unpacking go."""
        super().__init__(origin.name, origin)
        self.file, self.size, self._stored_size = file, size, stored_size or size
        self._encoding, self._progress, self._began = encoding, progress, time.perf_counter()
        with self.unpacking():
            start = file.read(8)
        self.packer = next((name for magic, name in _PACKERS.items() if start.startswith(magic)), None)

    @classmethod
    def open(
        cls, path: Any, progress: ProgressCallback | None = None, encoding: str | None = None
    ) -> "Source":
        try:
            origin = Origin("standard input" if isinstance(path, str) and path == "-" else os.fsdecode(path))
        except TypeError:
            raise InputError(f"expected a file's path, not {type(path).__name__}") from None
        try:
            file = _seekable(_opened(path))
        except IsADirectoryError:
            raise origin.error("this is a folder, not a file") from None
        except (OSError, ValueError) as error:
            raise origin.error(f"cannot open it: {getattr(error, 'strerror', None) or error}") from None
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        return cls(origin, file, size, progress, encoding)

    @classmethod
    def of_text(cls, origin: Origin, text: bytes) -> "Source":
        return cls(origin, io.BytesIO(text), len(text))

    def member(self, name: str, size: int, opener: Callable[[], IO[bytes]]) -> "Source":
        """A file within this archive."""
        self.check_unpacked(size)
        with self.unpacking():
            file = opener()
        origin = Origin(f"{self.name} ({name})")
        return Source(origin, file, size, self._progress, self._encoding, self._stored_size)

    def close(self) -> None:
        self.file.close()

    def check_unpacked(self, size: float) -> None:
        if size > max(FREELY_UNPACKED, MOST_RATIO * self._stored_size):
            raise self.error(
                f"the archive unpacks to more than the limit of {FREELY_UNPACKED >> 20} MiB and "
                f"{MOST_RATIO} times its size; if it really is a graph, unpack it first"
            )

    def unpacked(self) -> Any:
        """The bytes from their start, as a stream."""
        self.file.seek(0)
        if self.packer is None:
            return self.file
        return _Limited(importlib.import_module(self.packer).open(self.file), self.check_unpacked)

    def seekable(self) -> Any:
        """For formats that are read from their end."""
        if self.packer is None and self.size == self._stored_size:
            return self.unpacked()
        return io.BytesIO(b"".join(self._chunks(BLOCK_BYTES)))

    def whole(self) -> bytes:
        return b"".join(self.blocks())

    def text(self) -> str:
        try:
            return (whole := self.whole()).decode()
        except UnicodeDecodeError:
            self.note(NOT_UTF8)
            return whole.decode("cp1252", "replace")

    @cached_property
    def magic(self) -> bytes:
        """The first bytes, unpacked."""
        with self.unpacking():
            return bytes(self.unpacked().read(_MAGIC_BYTES))

    @cached_property
    def head(self) -> list[bytes]:
        """The first lines: enough to get past the comments."""
        lines: list[bytes] = []
        with contextlib.closing(self.blocks(size=HEAD_BYTES)) as blocks:
            for count, block in enumerate(blocks):
                if len(block.translate(None, _CONTROL_BYTES)) < len(block) * 0.99:
                    raise self._binary()
                lines += block[:-1].split(b"\n")
                last = [line.strip()[:2] for line in lines[-8:]]
                content = any(start not in (b"", b"c", b"c ") and start[:1] not in b"#%" for start in last)
                if count >= 63 or (count and content and len(lines) > 3):
                    break
        return lines

    def report_compiling(self) -> None:
        if self._progress:
            self._progress(Progress("compile", time.perf_counter() - self._began))

    def blocks(self, skip: int = 0, size: int = 0) -> Any:
        """From the line after the first `skip`."""
        pending: list[bytes] = []
        for chunk in as_utf8(self._chunks(size or BLOCK_BYTES), self._encoding, self.error):
            if b"\0" in chunk:
                raise self._binary()
            end = chunk.rfind(b"\n") + 1
            if not end:
                pending.append(chunk)
                if sum(map(len, pending)) > LONGEST_LINE:
                    raise self.error(f"a line is longer than the limit of {LONGEST_LINE >> 20} MiB")
                continue
            block, pending = b"".join([*pending, memoryview(chunk)[:end]]), [chunk[end:]]
            if skip:
                *skipped, block = block.split(b"\n", skip)
                skip -= len(skipped)
            if block:
                yield block

    def _binary(self) -> InputError:
        return self.error("this is a binary file, not a graph in a format that tpr reads")

    @contextlib.contextmanager
    def unpacking(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # each packer has classes of its own
            plain = isinstance(error, OSError) and error.errno
            what = "cannot read it" if plain else "the archive is truncated or damaged"
            raise self.error(f"{what} ({error})") from None

    def _chunks(self, size: int) -> Iterator[bytes]:
        with self.unpacking():
            stream = self.unpacked()
        total = 0
        while True:
            with self.unpacking():
                chunk = stream.read(size)
            if not chunk:
                return
            total += len(chunk)
            if total > FREELY_UNPACKED >> 4:  # a sixteenth of the limit is enough to judge the whole by
                self.check_unpacked(total / self.file.tell() * self.size)
            if self._progress and size != HEAD_BYTES:
                figures = {"done": self.file.tell(), "total": self.size}
                self._progress(Progress("read", time.perf_counter() - self._began, figures))
            yield chunk


class _Limited:
    """A stream that refuses to go beyond a limit, before it does the work of getting there."""

    def __init__(self, stream: IO[bytes], check: Callable[[int], None]) -> None:
        self._stream, self._check = stream, check
        self.tell, self.seekable = stream.tell, stream.seekable

    def read(self, size: int) -> bytes:
        self._check(self.tell() + size - BLOCK_BYTES)  # a block may be asked for near the end
        return self._stream.read(size)

    def seek(self, position: int) -> int:
        self._check(position)
        return self._stream.seek(position)


def _opened(path: Any) -> IO[bytes]:
    return open(0, "rb", closefd=False) if path == "-" else open(path, "rb")


def _seekable(file: IO[bytes]) -> IO[bytes]:
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and file.tell() == 0:
        return file
    with file:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        copy.write(start := file.read(HEAD_BYTES))
        if not start or any(start[:256]):  # an endless device of zeros is binary from the start
            shutil.copyfileobj(file, copy)
    return copy
