"""A file or standard input as blocks of clean text: unpacked, in UTF-8, in whole lines that end in \\n."""

import codecs
import contextlib
import importlib
import io
import itertools
import os
import re
import shutil
import stat
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from typing import IO, Any

from tpr.core.errors import InputError
from tpr.core.messages import Message, Option
from tpr.core.results import Progress, ProgressCallback
from tpr.kernels.runtime.forking import cached_property

BLOCK_BYTES, HEAD_BYTES, LONGEST_LINE = 1 << 21, 1 << 16, 1 << 28
# An archive may unpack to any size up to the first, and beyond it to this many times its own.
FREELY_UNPACKED, MOST_RATIO = 1 << 28, 200
_MAGIC_BYTES = 4096
_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
# On a short text, a freer choice takes German for Chinese.
_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_UTF8_LETTER = rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80"
_CONTROL_BYTES = bytes({*range(32)} - {*b"\t\n\v\f\r\x1a\x1b"})
_BINARY = "this is a binary file, not a graph in a format that tpr reads"


class Origin:
    """Where an input came from: it signs the errors, and gathers the notes."""

    def __init__(self, name: str, sharing: "Origin | None" = None) -> None:
        self.name = name
        self.notes: list[str] = sharing.notes if sharing else []

    def error(self, cause: str, line: Any = None) -> InputError:
        cause = Message(cause)
        error = InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause.source}")
        error.file, error.line, error.cause = self.name, None if line is None else int(line), cause
        return error

    def note(self, text: str) -> None:
        if text and Message(text) not in self.notes:
            self.notes.append(Message(text))


class Source(Origin):
    """Can be read more than once, so that a reader may change its mind about the format."""

    def __init__(self, origin: Origin, file: IO[bytes], size: int, outer: "Source | None" = None) -> None:
        """The limits on unpacking go by the size of the outermost archive."""
        super().__init__(origin.name, origin)
        self.file, self.size, self._began = file, size, time.perf_counter()
        self._stored_size: int = outer._stored_size if outer else size
        self.encoding: str | None = outer.encoding if outer else None
        self.progress: ProgressCallback | None = outer.progress if outer else None
        with self.unpacking():
            start = file.read(8)
        self.packer = next((name for magic, name in _PACKERS.items() if start.startswith(magic)), None)

    @classmethod
    def open(cls, path: Any, progress: Any = None, encoding: str | None = None) -> "Source":
        if not isinstance(path, (str, bytes, os.PathLike)):
            raise InputError(f"expected a file's path, not {type(path).__name__}")
        origin = Origin("standard input" if path == "-" else os.fsdecode(path))
        try:
            file = _seekable(open(0 if path == "-" else path, "rb", closefd=path != "-"))  # noqa: SIM115
        except IsADirectoryError:
            raise origin.error("this is a folder, not a file") from None
        except (OSError, ValueError) as error:
            raise origin.error(f"cannot open it: {getattr(error, 'strerror', None) or error}") from None
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        source = cls(origin, file, size)
        source.progress, source.encoding = progress, encoding
        return source

    @classmethod
    def of_text(cls, origin: Origin, text: bytes) -> "Source":
        return cls(origin, io.BytesIO(text), len(text))

    def close(self) -> None:
        self.file.close()

    def check_unpacked(self, size: float) -> None:
        if size > max(FREELY_UNPACKED, MOST_RATIO * self._stored_size):
            raise self.error(
                f"the archive unpacks to more than the limit of {FREELY_UNPACKED >> 20} MiB and "
                f"{MOST_RATIO} times its size; if it really is a graph, unpack it first"
            )

    def seekable(self) -> Any:
        """The bytes from their start, unpacked."""
        if self.packer is None and self.size == self._stored_size:
            return self._stream()
        return io.BytesIO(b"".join(self._chunks(BLOCK_BYTES)))

    @cached_property
    def magic(self) -> bytes:
        """The first bytes, unpacked."""
        with self.unpacking():
            return bytes(self._stream().read(_MAGIC_BYTES))

    def whole(self, skip: int = 0) -> bytes:
        """From the line after the first `skip`."""
        if skip and self._recoded:
            return self._recoded.whole(skip)
        deque(itertools.islice(stream := self.seekable(), skip), 0)
        text = self._decoded(stream.read()).removeprefix(codecs.BOM_UTF8)
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in text:
            raise self.error(_BINARY)
        text = text.rstrip(b"\n").rstrip(b"\x1a") if b"\x1a" in text[-4:] else text
        return text if text.endswith(b"\n") else text + b"\n"

    def _decoded(self, raw: bytes) -> bytes:
        if self.encoding:
            try:
                return raw.decode(self.encoding).encode()
            except UnicodeError:
                raise self.error(f"the text is not valid {self.encoding}; it may be damaged") from None
        with contextlib.suppress(UnicodeError):
            if b"\0" not in raw and (raw.isascii() or raw.decode()):
                return raw
        from charset_normalizer import from_bytes

        found = from_bytes(raw, cp_isolation=_ENCODINGS, threshold=1, preemptive_behaviour=False).best()
        # Where a part is in UTF-8, one name could become two.
        if found is None or (
            b"\0" not in raw and (found.encoding != "cp1252" or re.search(_UTF8_LETTER, raw))
        ):
            unknown = f"the text is neither all Unicode nor all Windows-1252: name its {Option('encoding')}"
            raise self.error(_BINARY if b"\0" in raw else unknown)
        if found.encoding == "cp1252":
            self.note(f"the file is not UTF-8; its names were read as Windows-1252: see {Option('encoding')}")
        return str(found).encode()

    @cached_property
    def _recoded(self) -> "Source | None":
        """Text that begins as UTF-8 with line feeds is streamed as it is. To its readers, a CR is a space."""
        start = codecs.getincrementaldecoder("utf-8")("replace").decode(
            self.magic, len(self.magic) < _MAGIC_BYTES
        )
        if not self.encoding and not re.search("[\0\ufffd]|\r[^\n]", start):
            return None
        vars(recoded := Source.of_text(self, self.whole()))["_recoded"] = None
        return recoded

    @cached_property
    def head(self) -> list[bytes]:
        """The first lines: enough to get past the comments."""
        lines: list[bytes] = []
        for count, block in enumerate(self.blocks(size=HEAD_BYTES)):
            if len(block.translate(None, _CONTROL_BYTES)) < len(block) * 0.99:
                raise self.error(_BINARY)
            lines += block[:-1].split(b"\n")
            has_content = any(re.match(rb"\s*(?![#%]|c\b)\S", line) for line in lines[-8:])
            if count >= 63 or (count and has_content and len(lines) > 3):
                break
        return lines

    def blocks(self, skip: int = 0, size: int = 0) -> Iterator[bytes]:
        """From the line after the first `skip`."""
        for count, block in enumerate((self._recoded or self)._chunks(size or BLOCK_BYTES)):
            if b"\0" in block:
                raise self.error(_BINARY)
            if not block.endswith(b"\n"):
                if len(block) > LONGEST_LINE:
                    raise self.error(f"a line is longer than the limit of {LONGEST_LINE >> 20} MiB")
                block = block.rstrip(b"\x1a") + b"\n"
            *skipped, block = (block if count else block.removeprefix(codecs.BOM_UTF8)).split(b"\n", skip)
            skip -= len(skipped)
            if block:
                yield block

    def report(self, phase: str, **figures: int) -> None:
        if self.progress:
            self.progress(Progress(phase, time.perf_counter() - self._began, figures))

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

    def _stream(self) -> Any:
        self.file.seek(0)
        return importlib.import_module(self.packer).open(self.file) if self.packer else self.file

    def _chunks(self, size: int) -> Iterator[bytes]:
        """Each runs on to the end of a line."""
        stream, total = self._stream(), 0
        while True:
            with self.unpacking():
                chunk = stream.read(size) + stream.readline(LONGEST_LINE)
            if not chunk:
                return
            total += len(chunk)
            if total > FREELY_UNPACKED >> 4:  # a sixteenth of the limit is enough to judge the whole by
                self.check_unpacked(total / self.file.tell() * self.size)
            if size != HEAD_BYTES:
                self.report("read", done=self.file.tell(), total=self.size)
            yield chunk


def _seekable(file: IO[bytes]) -> IO[bytes]:
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and file.tell() == 0:
        return file
    with file:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        copy.write(start := file.read(HEAD_BYTES))
        if not start or any(start[:256]):  # an endless device of zeros is binary from the start
            shutil.copyfileobj(file, copy)
    return copy
