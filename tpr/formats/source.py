"""A file or standard input as blocks of clean text: unpacked, in UTF-8, in whole lines that end in \\n."""

import codecs
import contextlib
import importlib
import os
import shutil
import stat
import tempfile
import time
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import IO, Any

import numpy as np

from tpr.errors import InputError
from tpr.results import Progress, ProgressCallback

BLOCK_BYTES = 1 << 21
LONGEST_LINE = 1 << 28
HEAD_BYTES = 1 << 16
# An archive may unpack to any size up to the first, and beyond it to this many times its own.
FREELY_UNPACKED, MOST_RATIO = 1 << 28, 200

_ARCHIVES = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = bytes({*range(32)} - {*b"\t\n\v\f\r\x1a\x1b"})


class Source:
    """Can be read more than once, so that a reader may change its mind about the format."""

    def __init__(
        self, path: Any, progress: ProgressCallback | None = None, encoding: str | None = None
    ) -> None:
        self._encoding = encoding
        try:
            self.name = "standard input" if path == "-" else os.fsdecode(path)
        except TypeError:
            raise InputError(f"expected a file's path, not {type(path).__name__}") from None
        self.notes: list[str] = []
        self._progress, self._began = progress, time.perf_counter()
        try:
            self.file = _seekable(_opened(path))
        except IsADirectoryError:
            raise self.error("this is a folder, not a file") from None
        except (OSError, ValueError) as error:
            raise self.error(f"cannot open it: {getattr(error, 'strerror', None) or error}") from None
        self.size = self.file.seek(0, os.SEEK_END)
        self.file.seek(0)
        self.magic = self.file.read(8)
        self.archive = next((name for magic, name in _ARCHIVES.items() if self.magic.startswith(magic)), None)

    def close(self) -> None:
        self.file.close()

    def error(self, cause: str, line: Any = None) -> InputError:
        return InputError(f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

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

    def blocks(self, skip: int = 0, size: int = 0) -> Any:
        """From the line after the first `skip`."""
        pending: list[bytes] = []
        for chunk in self._text(size or BLOCK_BYTES):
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

    def _text(self, size: int) -> Iterator[bytes]:
        chunks = self._unpacked(size)
        chunk = next(chunks, b"")
        encoding = self._encoding or _wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        chunk, after_return = chunk.removeprefix(codecs.BOM_UTF8), None
        while chunk:
            following = next(chunks, b"")
            if decoder:
                try:
                    chunk = decoder.decode(chunk, final=not following).encode()
                except UnicodeError:
                    raise self.error(
                        f"the text is not valid {encoding}; it may be damaged or cut short"
                    ) from None
            if b"\r" in chunk:
                chunk, after_return = _unix_lines(chunk, after_return)
            elif after_return:
                chunk, after_return = chunk.removeprefix(b"\n"), None
            if not following:
                chunk = chunk.rstrip(b"\r\n").rstrip(b"\x1a") if b"\x1a" in chunk[-4:] else chunk
                chunk += b"" if chunk.endswith(b"\n") else b"\n"
            yield chunk
            chunk = following

    def _unpacked(self, size: int) -> Iterator[bytes]:
        self.file.seek(0)
        stream, faults, total = self.file, (OSError, EOFError, zlib.error), 0
        if self.archive:
            module = importlib.import_module(self.archive)
            stream, faults = module.open(self.file), (*faults, getattr(module, "LZMAError", OSError))  # type: ignore[assignment]
        while True:
            try:
                chunk = stream.read(size)
            except faults as error:
                what = "the archive is truncated or damaged" if self.archive else "cannot read it"
                raise self.error(f"{what} ({error})") from None
            if not chunk:
                return
            total += len(chunk)
            ratio = total / self.file.tell()  # a sixteenth of the limit is enough to judge the whole by
            if ratio > MOST_RATIO and ratio * self.size > FREELY_UNPACKED and total > FREELY_UNPACKED >> 4:
                raise self.error(
                    f"the archive unpacks to more than the limit of {FREELY_UNPACKED >> 20} MiB and "
                    f"{MOST_RATIO} times its size; if it really is a graph, unpack it first"
                )
            if self._progress and size != HEAD_BYTES:
                figures = {"done": self.file.tell(), "total": self.size}
                self._progress(Progress("read", time.perf_counter() - self._began, figures))
            yield chunk


def _unix_lines(chunk: bytes, after_return: bool | None) -> tuple[bytes, bool | None]:
    """Turn a CR that no LF follows into one. CRLF stays: its CR is white space to every reader."""
    chunk = chunk.removeprefix(b"\n") if after_return else chunk
    ends_in_return = chunk.endswith(b"\r") or None
    text = np.frombuffer(chunk, np.uint8)
    if ends_in_return or ((text[:-1] == ord("\r")) & (text[1:] != ord("\n"))).any():
        chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return chunk, ends_in_return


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


def _wide_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return ""
