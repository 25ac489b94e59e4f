"""What the caller knows better than detection does. Each option is obeyed or refused, never ignored."""

import codecs
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any

from tpr.core.errors import InputError
from tpr.core.messages import Option

WEIGHING_TASKS = ("maxflow", "shortest-path", "critical-path")
COUNTING_TASKS = ("triangles", "scc", "matching")
PRICED_TASKS = ("min-cost-flow", "assignment")

SCHEDULE_OPTIONS = ("activity", "predecessors", "successors", "lag", "link_type")
COLUMN_OPTIONS = ("ends", "weight", "cost", "lower", "ignore", *SCHEDULE_OPTIONS)
TABLE_OPTIONS = (*COLUMN_OPTIONS, "header", "names", "decimal", "lone_vertices")


@dataclass(frozen=True)
class Options:
    """A column goes by its name or its number from 1; several, by a sequence or by text with commas."""

    undirected: bool | None = None
    header: bool | None = None
    names: bool = False
    ends: Any = None
    weight: Any = None
    ignore: Any = None
    activity: Any = None
    predecessors: Any = None
    successors: Any = None
    lag: Any = None
    link_type: Any = None
    decimal: str | None = None
    encoding: str | None = None
    columns: Any = None
    member: str | None = None
    sheet: str | int | None = None
    task: str | None = None
    cost: Any = None
    lower: Any = None
    supplies: Any = None
    lone_vertices: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be . or , and not {self.decimal!r}")
        try:
            "".encode(self.encoding or "utf-8").decode(self.encoding or "utf-8")
            codecs.getincrementaldecoder(self.encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {self.encoding!r}") from None

    @property
    def signed(self) -> bool:
        return self.task != "maxflow"

    @property
    def unweighted(self) -> bool:
        return str(self.weight).lower() == "none" and self.weight is not None

    def given(self, among: Collection[str]) -> list[str]:
        return [
            each.name
            for each in fields(self)
            if each.name in among and getattr(self, each.name) is not each.default
        ]

    def unusable(self, usable: Collection[str], what: str) -> str | None:
        """Why these options cannot be obeyed by a reader that has only the `usable` ones, if they cannot."""
        always = {
            "undirected",
            "member",
            "task",
            "supplies",
            "weight" * self.unweighted,
            "decimal" * (self.decimal == "."),
        }
        for name in self.given(set(vars(self)) - always - set(usable)):
            return f"{as_given(name, getattr(self, name))} does not apply to {what}"
        return None


def as_given(name: str, value: Any) -> Option:
    """A switch as it was set, and any other option by its name."""
    return Option(name, value if isinstance(value, bool) else None)
