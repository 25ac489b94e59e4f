"""An input's first lines as they stand, to show beside how they were read."""

import contextlib
import csv
import itertools
from collections.abc import Iterable

from tpr.formats import archives, detection
from tpr.formats.options import Options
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
    from tpr.formats.tables import frames, workbooks

    members = archives.members_of(source)
    if (format := detection.binary_format(source, members)) == "parquet":
        table = frames.parquet_table(source, Options())
        return map(" | ".join, [table.names, *table.sample])
    if format == "xlsx":
        sheets = workbooks.sheets_of(source, None)
        rows = csv.reader(map(bytes.decode, sheets.get(str(sheet), next(iter(sheets.values())))().head))
        return (" | ".join(row).rstrip(" |") for row in rows)
    if members is not None:
        return _lines(members[str(member)](), None, sheet) if member in members else members
    return (line.decode(errors="replace").rstrip("\r").expandtabs() for line in source.head)
