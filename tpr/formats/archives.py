"""Zip and tar archives, whose members are read in place: nothing is unpacked to disk."""

import posixpath
import re
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from tpr.core.errors import InputError
from tpr.core.messages import Option
from tpr.formats.source import Source

_MOST_TRIED, _MOST_SHOWN = 30, 12
_PAPERWORK = re.compile(
    r"(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[cs]e|copying|citation|changelog)[^/]*|(meta|ent|rel)\.[^/.]{5,}[^/]*)"
    r"|.*\.(html?|md|pdf|png|jpe?g|svg|bib|docx?)",
    re.IGNORECASE,
)
Opener = Callable[[], IO[bytes]]


def is_zip(source: Source) -> bool:
    """PK and a control byte; text that begins with PK is not one."""
    return source.magic.startswith(b"PK") and b"" < source.magic[2:3] < b"\t"


def is_tar(source: Source) -> bool:
    return source.magic[257:263] in (b"ustar\0", b"ustar ")


def members_of(source: Source) -> dict[str, tuple[int, Opener]]:
    """Each file's size, and how to open it."""
    if is_zip(source):
        import zipfile

        file = source.seekable()
        with source.unpacking():
            zipped = zipfile.ZipFile(file)
        return {
            each.filename: (each.file_size, partial(zipped.open, each))
            for each in zipped.infolist()
            if not each.filename.endswith("/")
        }
    import tarfile

    with source.unpacking():
        stream: Any = source.unpacked()
        tarred: Any = tarfile.open(fileobj=stream, mode="r:")  # noqa: SIM115
        files = [each for each in tarred if each.isfile()]
        while stream.read(1 << 16):  # to the checksum
            pass
    return {posixpath.normpath(each.name): (each.size, partial(tarred.extractfile, each)) for each in files}


def graph_in(
    archive: Source,
    members: dict[str, tuple[int, Opener]],
    wanted: str | None,
    is_graph: Callable[[Source], bool],
) -> tuple[str, Source]:
    """The member that was asked for, or else the only one that holds a graph."""

    def holds_graph(name: str) -> bool:
        try:
            return is_graph(archive.member(name, *members[name]))
        except InputError:
            return False

    if wanted is None:
        names = [name for name in members if not _PAPERWORK.fullmatch(name)]
        if 1 < len(names) <= _MOST_TRIED:
            names = list(filter(holds_graph, names))
        problem = "several files here could be the graph" if names else "found no graph in this archive"
    else:
        names = [wanted] if wanted in members else [n for n in members if posixpath.basename(n) == wanted]
        problem = f"the archive has {'more than one' if names else 'no'} file called {wanted!r}"
    if len(names) != 1:
        raise archive.error(f"{problem}: use {Option('member')} with one of {listed(names or list(members))}")
    return names[0], archive.member(names[0], *members[names[0]])


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_SHOWN:,} more" if len(names) > _MOST_SHOWN else ""
    return (", ".join(map(repr, names[:_MOST_SHOWN])) or "its files, of which it has none") + more
