"""What the app and its worker say to each other: pickles, each after its length."""

import os
import pickle
import struct
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tpr.core.arrays import Vector
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.results import Progress
from tpr.running.changes import Change
from tpr.running.jobs import Job
from tpr.tui.worker.tables import Table

LENGTH = struct.Struct("<Q")
CHANGED = "✎"  # marks what the user has changed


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


class Link(NamedTuple):
    """An arc as it is drawn. An edge that runs both ways is one link."""

    tail: int
    head: int
    weight: int  # 0 if it is idle, 1 if the answer uses it, and 2 if it is the point of the answer
    label: str
    arcs: tuple[int, ...]
    has_direction: bool
    is_changed: bool = False
    closed_by: Change | None = None  # then it has no arcs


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
    """As the job's task reads the input. With no task, the input suggests one."""

    job: Job


@dataclass(frozen=True)
class Solve:
    job: Job
    with_views: bool = True
    dabs: tuple[Dab, ...] = ()
    is_quick: bool = False  # a stroke is under way


@dataclass(frozen=True)
class Look:
    """Answered by the Subject at this place of the job's graph."""

    job: Job
    place: int
    is_vertex: bool


@dataclass(frozen=True)
class Save:
    """The input with the job's changes. Answered by notes."""

    job: Job
    path: str


@dataclass(frozen=True)
class Export:
    job: Job
    path: str
    dabs: tuple[Dab, ...]
    stamp: tuple[int, int] | None  # of the input that was solved
    is_cut_out: bool = False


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
    options: tuple[Option, ...] = ()  # that would settle it
    table: Table | None = None  # the input's first rows, if it is about those
    task: str = ""  # that the input was read for

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Failure":
        return cls(record["error"], cause=record["cause"])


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
    seen: Understood | str  # or why that task cannot have it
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
    when: str = ""  # in ISO 8601
    raced: int = 0  # the methods, if this was the fastest in a race

    def without_views(self) -> "Solved":
        return replace(self, tables=(), frame=None, sides=None, drawing=None)
