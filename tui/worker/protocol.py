"""What the app and its worker say to each other: pickles, each after its length."""

import os
import pickle
import struct
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.results import Progress
from tpr.running.jobs import Job
from tpr.tui.worker.tables import Table

LENGTH = struct.Struct("<Q")


def encode(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


def stamp_of(source: str) -> tuple[int, int] | None:
    """Changes when the file does."""
    try:
        facts = os.stat(source)
    except (OSError, ValueError):
        return None
    return facts.st_mtime_ns, facts.st_size


class Dab(NamedTuple):
    """One touch of the brush: cells that must be foreground (1) or background (-1)."""

    mark: int
    page: int
    top: int
    bottom: int
    left: int
    right: int
    stroke: int = 0


@dataclass(frozen=True)
class Frame:
    shape: tuple[int, ...]  # the original's pages, rows and columns
    pages: Vector  # those that it shows
    colours: Vector  # by page, row, column and channel, in 8 bits
    is_picture: bool  # or else a graph


Changes = tuple[tuple[int, float], ...]  # arcs, each with a capacity to try instead of its own


class Link(NamedTuple):
    """An arc as it is drawn. An edge that runs both ways is one link."""

    tail: int
    head: int
    weight: int  # 0 if it is idle, 1 if the answer uses it, and 2 if it is the point of the answer
    label: str
    arcs: tuple[int, ...]
    capacity: float | None  # None if it cannot be changed
    has_direction: bool


@dataclass(frozen=True)
class Drawing:
    title: str
    names: list[str]
    groups: list[int]  # each has a colour, but -1
    places: Vector  # across and down, from 0 to 1
    links: list[Link]
    is_whole: bool


@dataclass(frozen=True)
class ProbeArchs:
    """Answered by the missing archs, and why each is."""


@dataclass(frozen=True)
class Inspect:
    job: Job


@dataclass(frozen=True)
class Solve:
    job: Job
    with_views: bool = True
    dabs: tuple[Dab, ...] = ()
    is_quick: bool = False  # a stroke is under way
    changes: Changes = ()


@dataclass(frozen=True)
class Export:
    job: Job
    path: str
    dabs: tuple[Dab, ...]
    stamp: tuple[int, int] | None  # of the input that was solved
    changes: Changes = ()


@dataclass(frozen=True)
class Cancel:
    """Stops the request in hand, which is still answered."""


@dataclass(frozen=True)
class Update:
    """Any number of these come before a request's answer."""

    phase: str
    seconds: dict[str, float]  # spent in each phase so far
    figures: dict[str, float]
    samples: list[tuple[float, dict[str, float]]]  # new figures, by seconds of solving
    sides: Vector | None = None  # of the frame's pixels, so far
    lanes: tuple[tuple[str, Progress], ...] = ()  # by arch, while a GPU races the CPU


@dataclass(frozen=True)
class Failure:
    message: str
    first_lines: tuple[str, ...] = ()  # of an input that could not be read
    cause: str = ""
    is_a_question: bool = False  # that an option would settle

    @classmethod
    def of(cls, record: dict[str, Any], first_lines: tuple[str, ...] = ()) -> "Failure":
        return cls(record["error"], first_lines, record["cause"], bool(record["options"]))


@dataclass(frozen=True)
class Understood:
    """An input as one task sees it."""

    read_as: dict[str, Any]
    weights: str
    least_weight: float
    first_arcs: Table


@dataclass(frozen=True)
class Preview:
    format: str
    size: int | None
    vertices: int
    edges: int
    task: str
    by_task: dict[str, Understood | str]  # or why that task cannot have it
    notes: tuple[str, ...]
    frame: Frame | None
    histogram: dict[str, int] = field(default_factory=dict)
    first_lines: tuple[str, ...] = ()
    source: str = ""
    sink: str = ""
    first: str = ""
    last: str = ""
    names: Graph | None = None  # with no arcs; None if there are too many names to send

    @property
    def is_picture(self) -> bool:
        return self.task == "segment"

    def seen_by(self, task: str) -> Understood | str:
        return self.by_task.get(task) or self.by_task[self.task]


@dataclass(frozen=True)
class Solved:
    job: Job
    record: dict[str, Any]
    tables: tuple[Table, ...] = ()
    frame: Frame | None = None
    sides: Vector | None = None  # of its pixels: 1 in the foreground, and -1 in the background
    dabs: tuple[Dab, ...] = ()
    remark: str = ""  # part of the answer that the record lacks
    stamp: tuple[int, int] | None = None
    drawing: Drawing | None = None
    changes: Changes = ()
    raced: int = 0  # the methods, if this was the fastest in a race

    def without_views(self) -> "Solved":
        return replace(self, tables=(), frame=None, sides=None, drawing=None)
