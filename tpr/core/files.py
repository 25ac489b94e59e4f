"""Writes files whole or not at all, and keeps names harmless wherever they are shown."""

import contextlib
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from tpr.core.errors import InputError, RunError

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(value: Any) -> str:
    """With control characters spelled out, so that a name cannot drive the terminal."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), str(value))


def spreadsheet_text(value: Any) -> Any:
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + value if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def check_writable(file: Any, name: Any = None) -> None:
    """Fail before the work, not after it. An error calls the file `name`."""
    target, path = Path(os.path.realpath(file)), name or file
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: its folder does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
        if not _is_a_stream(file):
            draft = _draft_of(target)
            try:
                draft.write_bytes(b" ")  # permissions say nothing of a full disk, or to root
                if sys.platform == "win32":
                    _try_the_name(draft, target)
            finally:
                with contextlib.suppress(OSError):
                    draft.unlink()
    except OSError as error:
        reason = "its folder takes no new files" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"cannot write {path}: {str(reason or error).lower()}") from None


def _try_the_name(draft: Path, target: Path) -> None:
    """Windows takes a bad name for a missing file, and replaces no file that a program has open."""
    if target.exists():
        os.rename(target, target)
    else:
        os.rename(draft, target)
        os.rename(target, draft)


def _is_a_stream(path: Any) -> bool:
    """A pipe or a device."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _draft_of(target: Path) -> Path:
    return target.with_name(f".tpr-{uuid.uuid4().hex[:12]}.part")


@contextlib.contextmanager
def replacing(path: Any) -> Iterator[IO[bytes]]:
    """A file that takes the path's place only once it is complete."""
    in_place = _is_a_stream(path)
    if not in_place:
        check_writable(path)
    target = Path(os.path.realpath(path))
    draft = Path(path) if in_place else _draft_of(target)
    try:
        with open(draft, "wb") as file:
            yield file
            if not in_place:
                file.flush()
                os.fsync(file.fileno())
        if not in_place:
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except RunError:  # a time limit is an OSError too
        raise
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing_folder(path: Any) -> Iterator[Path]:
    """The same for a folder."""
    target = Path(os.path.realpath(path))
    draft, old = _draft_of(target), _draft_of(target)
    try:
        yield draft
        if target.exists():
            os.rename(target, old)
        os.rename(draft, target)
    except RunError:  # a time limit is an OSError too
        raise
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if old.exists() and not target.exists():
            os.rename(old, target)
        for each in (draft, old):
            shutil.rmtree(each, ignore_errors=True)
