"""Zip and tar archives, whose members are read in place: nothing is unpacked to disk."""

import posixpath
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import IO, Any

from tpr.core.errors import InputError
from tpr.core.messages import Option
from tpr.formats.source import Origin, Source

_MOST_TRIED, _MOST_SHOWN = 30, 12
_PAPERWORK = re.compile(
    r"(?i)(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[cs]e|copying|citation|changelog)[^/]*"
    r"|(meta|ent|rel)\.[^/.]{5,}[^/]*)|.*\.(html?|md|pdf|png|jpe?g|svg|bib|docx?)"
)
Members = Mapping[str, Callable[[], Source]]


def members_of(source: Source) -> Members | None:
    """How to open each file, if this is an archive."""

    def member(name: str, size: int, opener: Callable[[Any], IO[bytes]], entry: Any) -> Source:
        source.check_unpacked(size)
        with source.unpacking():
            return Source(Origin(f"{source.name} ({name})"), opener(entry), size, source)

    archive: Any
    opener: Any
    with source.unpacking():
        if re.match(b"PK[\0-\x08]", source.magic):
            import zipfile

            opener = (archive := zipfile.ZipFile(source.seekable())).open
            files = [
                (each.filename, each.file_size, each) for each in archive.infolist() if not each.is_dir()
            ]
        elif source.magic[257:263] in (b"ustar\0", b"ustar "):
            import tarfile

            opener = (archive := tarfile.TarFile(fileobj=source.seekable())).extractfile
            files = [(posixpath.normpath(each.name), each.size, each) for each in archive if each.isfile()]
        else:
            return None
    return {name: partial(member, name, size, opener, entry) for name, size, entry in files}


def choose(whole: Source, parts: Members, option: str, wanted: Any, check: Callable[[Source], object]) -> str:
    """The member or the sheet that was asked for, or else the only one at which `check` does not raise."""

    def holds_graph(name: str) -> bool:
        try:
            check(parts[name]())
        except InputError:
            return False
        return True

    noun = "file" if option == "member" else option
    if wanted is None:
        names = [name for name in parts if option != "member" or not _PAPERWORK.fullmatch(name)]
        names = list(filter(holds_graph, names)) if 1 < len(names) <= _MOST_TRIED else names
        problem = f"several {noun}s could hold the graph" if names else f"found no graph in any {noun}"
    else:
        spellings = {name: (posixpath.basename(name).lower(), str(at)) for at, name in enumerate(parts, 1)}
        names = [wanted] if wanted in parts else [n for n in parts if str(wanted).lower() in spellings[n]]
        problem = f"there is {'more than one' if names else 'no'} {noun} called {wanted!r}"
    if len(names) != 1:
        shown = ", ".join(map(repr, (names or list(parts))[:_MOST_SHOWN]))
        raise whole.error(f"{problem}: use {Option(option)} with one of {shown}" if shown else "it is empty")
    return names[0]
