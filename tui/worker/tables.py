"""A table as the worker sends it: searched and sorted as whole arrays, and spelled on demand."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.files import printable
from tpr.formats.numbers import parse
from tpr.running import wording
from tpr.running.changes import Change

_NAME_BYTES = 256
_LONGEST_CHAIN = 200_000
_LOWER = np.frombuffer(bytes(range(256)).lower(), np.uint8)


@dataclass(frozen=True)
class Names:
    """Vertices, or any text: never given thousands separators."""

    values: (
        Vector  # integers, or UTF-8 bytes. A million Python strings would stall the app as it unpickles them
    )

    @classmethod
    def of(cls, names: Any) -> "Names":
        if isinstance(names, np.ndarray) and names.dtype.kind in "iu":
            return cls(names)
        listed = names.tolist() if isinstance(names, np.ndarray) else names
        return cls(np.array([str(name).encode(errors="replace")[:_NAME_BYTES] for name in listed], "S"))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Names":
        return Names(self.values[rows])

    def text(self, row: int) -> str:
        value = self.values[row].item()
        return printable(value.decode(errors="ignore")) if isinstance(value, bytes) else str(value)

    def matches(self, query: str) -> Vector:
        """A number must be the very one; text need only be part of a name, in either case."""
        if self.values.dtype.kind != "S":
            return _equals(self.values, query)
        lowered = _LOWER[np.ascontiguousarray(self.values).view(np.uint8)].view(self.values.dtype)
        spellings = {
            each.encode(errors="replace").lower()
            for each in (query, query.lower(), query.title(), query.upper())
        }
        found: Vector = np.logical_or.reduce([np.strings.find(lowered, each) >= 0 for each in spellings])
        return found


@dataclass(frozen=True)
class Lists:
    """A list of vertices in each row: `items[starts[row]:][:lengths[row]]`, as positions in `names`."""

    starts: Vector
    lengths: Vector
    items: Vector
    names: Names
    joint: str = ", "

    def __len__(self) -> int:
        return len(self.starts)

    def listed(self, row: int, most: int | None = None) -> Names:
        return self.names[self.items[self.starts[row] :][: self.lengths[row]][:most]]

    def matches(self, query: str) -> Vector:
        before = np.append(0, np.cumsum(self.names.matches(query)[self.items], dtype=np.int32))
        found: Vector = before[self.starts + self.lengths] > before[self.starts]
        return found


@dataclass(frozen=True)
class Chains:
    """In each row, the vertices from `firsts[row]` along `links`, until they end or close a cycle."""

    firsts: Vector  # -1 for none
    links: Vector
    names: Names
    is_reversed: bool = False
    joint: str = " → "

    def __len__(self) -> int:
        return len(self.firsts)

    def listed(self, row: int, most: int | None = None) -> Names:
        chain: list[int] = []
        v = int(self.firsts[row])
        while v >= 0 and len(chain) < (most or _LONGEST_CHAIN):
            chain.append(v)
            v = -1 if len(chain) > 1 and v == chain[0] else int(self.links[v])
        return self.names[np.array(chain[:: -1 if self.is_reversed else 1], np.intp)]


@dataclass(frozen=True)
class Shares:
    """Of 1; shown in per cent."""

    values: Vector

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Seconds(Shares):
    """Shown as a duration; nothing where it is NaN."""


@dataclass(frozen=True)
class Bars:
    end: Vector
    begin: Vector | None = None
    slack: Vector | None = None  # drawn faintly after the end
    has_axis: bool = False


Column = Vector | Names | Lists | Chains | Shares


@dataclass(frozen=True)
class Table:
    title: str
    columns: dict[str, Column]
    bars: Bars | None = None
    marked: Vector | None = None
    details: dict[str, Column] = field(default_factory=dict)  # further columns, shown only on Enter
    tab: str = ""  # its name among a result's views
    # What each row stands for, if it can be changed: an arc or a vertex of the graph, or a change itself.
    arcs: Vector | None = None
    vertices: Vector | None = None
    changes: tuple[Change, ...] = ()
    is_changed: Vector | None = None

    @property
    def is_editable(self) -> bool:
        return bool(len(self)) and (self.arcs is not None or self.vertices is not None or bool(self.changes))

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def matching(self, query: str) -> Vector:
        """The rows that hold it, in any column."""
        found = np.zeros(len(self), bool)
        for column in self.columns.values():
            if isinstance(column, (Names, Lists)):
                found |= column.matches(query)
            elif isinstance(column, np.ndarray):
                found |= _equals(column, query)
        return found

    def order_by(self, name: str, descending: bool) -> Vector:
        column = self.columns[name]
        if isinstance(column, Lists):
            keys = column.lengths
        elif isinstance(column, Chains):
            keys = column.firsts >= 0
        else:
            keys = column if isinstance(column, np.ndarray) else column.values
        if keys.dtype.kind == "S":
            keys = _LOWER[np.ascontiguousarray(keys).view(np.uint8)].view(keys.dtype)
        if descending:  # ties keep their order
            return len(keys) - 1 - np.argsort(keys[::-1], kind="stable")[::-1]
        return np.argsort(keys, kind="stable")


def tabbed(table: Table, most_rows: int, most_listed: int) -> list[str]:
    """As lines, with a tab between cells."""
    rows = (
        "\t".join(spelled(column, row, most_listed) for column in table.columns.values())
        for row in range(min(len(table), most_rows))
    )
    rest = [f"… and {len(table) - most_rows:,} more rows"] * (len(table) > most_rows)
    return [table.title.partition(":")[0], "\t".join(table.columns), *rows, *rest]


def _equals(values: Vector, query: str) -> Vector:
    number = parse(query.replace(",", ""))
    if number is None or abs(number) >= 2**63:
        return np.zeros(len(values), bool)
    return np.asarray(np.isclose(values, number, 1e-11, 0) if values.dtype.kind == "f" else values == number)


def is_text(column: Column) -> bool:
    return isinstance(column, (Lists, Chains)) or (
        isinstance(column, Names) and column.values.dtype.kind == "S"
    )


def spelled(column: Column, row: int, most: int = 40) -> str:
    """One cell; of a list, the first `most` entries."""
    if isinstance(column, Names):
        return column.text(row)
    if isinstance(column, (Lists, Chains)):
        names = column.listed(row, None if isinstance(column, Chains) and column.is_reversed else most + 1)
        return column.joint.join([*map(names.text, range(min(len(names), most))), *"…" * (len(names) > most)])
    if isinstance(column, Seconds):
        return "" if np.isnan(column.values[row]) else wording.duration(column.values[row])
    if isinstance(column, Shares):
        share = float(column.values[row])
        return f"{share:.1%}" if share >= 0.001 or not share else f"{share:.3%}"
    return wording.amount(column[row].item())
