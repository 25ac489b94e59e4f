"""What the caller knows better than detection does. Each option is obeyed or refused, never ignored."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from typing import Any

from tpr.core.errors import InputError
from tpr.core.messages import Option
from tpr.formats.source import Origin

WEIGHING_TASKS = ("maxflow", "shortest-path", "critical-path")
COUNTING_TASKS = ("triangles", "scc", "matching")

PAIRING_TASKS = ("assignment", "matching")
JOURNEYS = ("trips", "pairs")  # in place of a task: what is read lists them, and is no network
PREFIX = "vertex."  # of a vertex's attribute, in `ignore`, in `read_as` and among a graph's other columns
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
        except (LookupError, UnicodeError):
            raise InputError(f"unknown encoding {self.encoding!r}") from None

    @property
    def picks_columns(self) -> bool:
        return bool(set(self.given(COLUMN_OPTIONS)) - {"weight" * self.unweighted})

    @property
    def unweighted(self) -> bool:
        return str(self.weight).lower() == "none" and self.weight is not None

    def given(self, among: Collection[str]) -> list[str]:
        own = (each for each in fields(self) if each.name in among)
        return [each.name for each in own if getattr(self, each.name) is not each.default]

    def refuse(self, origin: Origin, unusable: Collection[str], what: str) -> None:
        harmless = {"undirected", "member", "task", "supplies", "weight" * self.unweighted}
        harmless |= {"decimal" * (self.decimal == "."), "names" * (self.task in JOURNEYS)}
        for name in self.given(set(unusable) - harmless):
            raise origin.error(f"{as_given(name, getattr(self, name))} does not apply to {what}")

    def apart(self, is_own: Callable[[str], bool]) -> tuple["Options", list[str]]:
        """Without those items of `ignore` that are no columns of the edges; and those."""
        given = self.ignore.split(",") if isinstance(self.ignore, str) else self.ignore
        own = [each for each in given if is_own(str(each))] if isinstance(given, (list, tuple)) else []
        return (
            replace(self, ignore=[each for each in given if each not in own] or None) if own else self
        ), own


def as_given(name: str, value: Any) -> Option:
    """A switch as it was set, and any other option by its name."""
    return Option(name, value if isinstance(value, bool) else None)
