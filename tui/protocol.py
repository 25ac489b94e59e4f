"""What the app and its worker say to each other: pickles, each after its length."""

import pickle
import struct
from dataclasses import dataclass, field
from typing import Any

from tpr.arrays import Vector
from tpr.graph import Graph
from tpr.running.jobs import Job

LENGTH = struct.Struct("<Q")


def encode(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


@dataclass(frozen=True)
class ProbeArchs:
    """Answered by the missing archs, and why each is."""


@dataclass(frozen=True)
class Inspect:
    job: Job


@dataclass(frozen=True)
class Solve:
    job: Job
    with_view: bool = True


@dataclass(frozen=True)
class Export:
    job: Job
    path: str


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


@dataclass(frozen=True)
class Failure:
    message: str


@dataclass(frozen=True)
class Preview:
    format: str
    size: int | None
    vertices: int
    edges: int
    weights: str
    least_weight: float
    histogram: dict[str, int]
    notes: tuple[str, ...]
    task: str
    source: str
    sink: str
    first: str
    last: str
    names: Graph | None  # with no arcs; None if there are too many names to send

    @property
    def is_picture(self) -> bool:
        return self.task == "segment"


@dataclass(frozen=True)
class View:
    """A table in which each row may have a bar, from `begin` to `end`."""

    title: str
    columns: dict[str, Vector]
    end: Vector | None = None
    begin: Vector | None = None
    marked: Vector | None = None
    plain: tuple[str, ...] = field(default=())  # columns of names: no thousands separators
    picture: Vector | None = None  # small, in 8-bit colour; in place of the table


@dataclass(frozen=True)
class Solved:
    job: Job
    record: dict[str, Any]
    view: View | None
