"""Loads a kernel's object file on Linux on x86-64. Importing LLVM to do so takes longer than most solves.

Code of the large model holds nothing but absolute addresses, so there is one kind of place to fill in.
"""

import ctypes
import mmap
import os
import struct
from typing import NamedTuple

_MAGIC, _X86_64 = b"\x7fELF\x02\x01", 62
_SYMBOLS, _RELOCATIONS, _NO_BITS, _UNWINDING = 2, 4, 8, 0x70000001  # kinds of section
_WRITABLE, _LOADED = 1, 2  # their flags
_ABSOLUTE = 1  # R_X86_64_64


class _Section(NamedTuple):
    kind: int
    flags: int
    content: bytes
    link: int
    target: int
    alignment: int


def _sections(code: bytes) -> list[_Section]:
    start, size, count = struct.unpack_from("<Q10xHH", code, 40)
    return [
        _Section(kind, flags, code[offset : offset + length], link, target, alignment or 1)
        for _, kind, flags, _, offset, length, link, target, alignment, _ in struct.iter_unpack(
            "<IIQQQQIIQQ", code[start : start + size * count]
        )
    ]


def _pages(libc: ctypes.CDLL, size: int) -> int:
    """Never freed: threads may still run in them while Python shuts down."""
    libc.mmap.restype = ctypes.c_ssize_t
    access, kind = mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
    if (address := int(libc.mmap(None, ctypes.c_size_t(size), access, kind, -1, ctypes.c_long(0)))) == -1:
        raise MemoryError
    return address


def load(code: bytes, wanted: tuple[str, ...]) -> list[int] | None:
    """The addresses of these functions. None if the file needs more of a loader than this."""
    if not code.startswith(_MAGIC) or code[18] != _X86_64:
        return None
    sections, image, starts = _sections(code), bytearray(), {}
    for index, section in enumerate(sections):
        if section.flags & _LOADED and section.kind != _UNWINDING:  # no kernel throws
            if section.flags & _WRITABLE or section.kind == _NO_BITS:
                return None
            image += bytes(-len(image) % section.alignment)
            starts[index] = len(image)
            image += section.content
    (table,) = (each for each in sections if each.kind == _SYMBOLS)
    names, libc = sections[table.link].content, ctypes.CDLL(None, use_errno=True)
    symbols = [
        (names[name : names.index(0, name)].decode(), section, value)
        for name, section, value in struct.iter_unpack("<I2xHQ8x", table.content)
    ]
    places = [
        (starts[each.target] + offset, kind, symbols[symbol], addend)
        for each in sections
        if each.kind == _RELOCATIONS and each.target in starts
        for offset, kind, symbol, addend in struct.iter_unpack("<QIIq", each.content)
    ]
    if any(
        kind != _ABSOLUTE or not (section in starts or hasattr(libc, name))
        for _, kind, (name, section, _), _ in places
    ):
        return None
    base = _pages(libc, len(image))

    def address(name: str, section: int, value: int) -> int:
        if section in starts:
            return base + starts[section] + value
        return ctypes.cast(getattr(libc, name), ctypes.c_void_p).value or 0

    for place, _, symbol, addend in places:
        struct.pack_into("<Q", image, place, address(*symbol) + addend)
    ctypes.memmove(base, bytes(image), len(image))
    if libc.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        raise OSError(os.strerror(ctypes.get_errno()))
    own = {symbol[0]: address(*symbol) for symbol in symbols if symbol[1] in starts}
    return [own.get(name, 0) for name in wanted]
