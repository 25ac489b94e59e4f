"""An input's first lines as they stand, to show beside how they were read."""

import contextlib
import itertools
from collections.abc import Iterable
from typing import Any

from tpr.formats import archives, detection
from tpr.formats.libraries import library
from tpr.formats.source import Source

_LINES, _CHARACTERS = 200, 400


def first_lines(
    path: str, encoding: str | None = None, member: str | None = None, sheet: str | None = None
) -> list[str]:
    """None at all if it cannot be opened, or is binary: reading it will say why."""
    with contextlib.suppress(Exception), contextlib.closing(Source.open(path, None, encoding)) as source:
        return [line[:_CHARACTERS] for line in itertools.islice(_lines(source, member, sheet), _LINES)]
    return []


def _lines(source: Source, member: str | None, sheet: str | None) -> Iterable[str]:
    if archives.is_zip(source) or archives.is_tar(source):
        members = archives.members_of(source)
        if detection.zipped_format(source, members) == "xlsx":
            return _sheet(source, sheet)
        if member not in members:
            return members
        return _lines(source.member(member, *members[member]), None, sheet)
    if detection.is_parquet(source):
        file = library("pyarrow.parquet", "Parquet", source, "pyarrow").ParquetFile(source.seekable())
        batch = next(file.iter_batches(_LINES))
        return _joined([batch.schema.names, *zip(*(column.to_pylist() for column in batch), strict=True)])
    return (line.decode(errors="replace").rstrip("\r").expandtabs() for line in source.head)


def _sheet(source: Source, name: str | None) -> Iterable[str]:
    source.check_unpacked(sum(size for size, _ in archives.members_of(source).values()))
    book = library("openpyxl", "a workbook", source, "openpyxl").load_workbook(
        source.seekable(), True, data_only=True
    )
    sheet = book[name] if name in book.sheetnames else book.worksheets[0]
    return _joined(sheet.iter_rows(max_row=_LINES, max_col=50, values_only=True))


def _joined(rows: Iterable[Any]) -> Iterable[str]:
    return (" | ".join("" if cell is None else str(cell) for cell in row).rstrip(" |") for row in rows)
