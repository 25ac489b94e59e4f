"""Workspaces: the Taichi fields of an algorithm, declared once for every backend and every size.

In a kernel, a workspace's fields are Taichi's own. On the host they are handles, to copy through.
"""

import ctypes
import functools
from typing import Any, TypeVar

import numpy as np

from tpr.kernels.runtime.backend import Backend, Storage
from tpr.kernels.runtime.language import Vector
from tpr.kernels.runtime.run import current

MOST_ENTRIES = (1 << 30) - 1024  # twice this is still an i32 index
_PADDING = 16  # entries beyond an array's end that a kernel may touch


class Field:
    """Member `member` of the records of array `array`; the scalars are the one record of array 0."""

    def __init__(self, owner: "Workspace", array: int, member: int, dtype: Any) -> None:
        self.owner, self.array, self.member, self.dtype = owner, array, member, np.dtype(dtype)
        self.signature = (*owner.signature, array, member)

    @property
    def storage(self) -> Storage:
        return self.owner.storage

    def download(self, count: int) -> Vector:
        return self.storage.download(self, count)

    def at(self, index: Any) -> Any:
        """One entry, or those of an array of indices."""
        return self.storage.at(self, index)

    def upload(self, values: Vector) -> None:
        self.storage.upload(self, values)

    def fill(self, count: int, value: int) -> None:
        self.storage.fill(self, count, value)


class Workspace:
    """Fields for up to `vertex_room` vertices and `arc_room` arcs. Subclasses `declare` them.

    Contents are undefined on `acquire`. Fields declared in one call are interleaved on the CPU. A kernel sees
    the fields, flags and types, and no other attribute: it is compiled once for all sizes.
    """

    storage: Storage

    def __init__(self, vertex_room: int, arc_room: int, value_type: Any) -> None:
        self.vertex_room, self.arc_room, self.value_type = vertex_room, arc_room, np.dtype(value_type)
        self.signature = (type(self), self.value_type)
        self.records: list[list[Field]] = [[]]
        self.lengths = [1]
        self._constants: dict[Field, int] = {}
        self.declare()
        names = {id(value): name for name, value in vars(self).items()}
        self.scalar_names = tuple(names[id(field)] for field in self.records[0])

    def declare(self) -> None:
        raise NotImplementedError

    def array(self, length: int, *types: Any) -> Any:
        record = [Field(self, len(self.records), member, each) for member, each in enumerate(types)]
        self.records.append(record)
        self.lengths.append(length + _PADDING + -length % 16)
        return record if len(record) > 1 else record[0]

    def per_vertex(self, *types: Any, times: int = 1) -> Any:
        return self.array(times * self.vertex_room, *types)

    def per_arc(self, *types: Any, times: int = 1) -> Any:
        return self.array(times * self.arc_room, *types)

    def scalar(self, dtype: Any = np.int32) -> Any:
        """A 0-D field. The host gets and sets these by name, with `read` and `write`."""
        self.records[0].append(field := Field(self, 0, len(self.records[0]), dtype))
        return field

    def scalars(self, count: int, dtype: Any = np.int32) -> list[Any]:
        return [self.scalar(dtype) for _ in range(count)]

    def constant(self, value: int) -> Any:
        """A scalar that is set once, on allocation: the way for a size to reach a kernel."""
        self._constants[field := self.scalar()] = value
        return field

    def read(self) -> Any:
        """A copy of all the scalars, as attributes."""
        return self.storage.read()

    def write(self, **scalars: Any) -> None:
        self.storage.write(scalars)

    def scalar_record(self) -> Any:
        return _structure(self.scalar_names, tuple(field.dtype for field in self.records[0]))

    def allocate(self, backend: Backend) -> None:
        self.storage = backend.allocate(self)
        self.write_constants()

    def write_constants(self) -> None:
        self.write(**{self.scalar_names[field.member]: value for field, value in self._constants.items()})

    def free(self) -> None:
        self.storage.free()
        vars(self).clear()  # the fields point back here, and the collector may be long in coming
        self.vertex_room = self.arc_room = 0


@functools.cache
def _structure(names: tuple[str, ...], types: tuple[Any, ...]) -> type:
    simple = {"int32": ctypes.c_int32, "int64": ctypes.c_int64, "float64": ctypes.c_double}
    members = [(name, simple[each.name]) for name, each in zip(names, types, strict=True)]
    return type("Scalars", (ctypes.Structure,), {"_fields_": members, "__slots__": ()})


AnyWorkspace = TypeVar("AnyWorkspace", bound=Workspace)


def create(kind: type[AnyWorkspace], vertices: int, arcs: int = 0, values: Any = np.int32) -> AnyWorkspace:
    """A workspace that outlives the current run. Its owner gives it to the backend to `discard`."""
    backend = current.run.backend
    if max(vertices, arcs) > MOST_ENTRIES:
        raise MemoryError(f"{max(vertices, arcs):,} entries are more than a field can index")
    vertex_room, arc_room = (min(backend.room_for(size), MOST_ENTRIES) for size in (vertices, arcs))
    workspace = kind(vertex_room, arc_room, values)
    workspace.allocate(backend)
    return workspace


def drop(workspace: Workspace) -> None:
    """Give back, before the run ends, the memory of one that it has acquired."""
    workspaces = current.run.workspaces
    del workspaces[next(key for key, held in workspaces.items() if held is workspace)]
    workspace.free()


def acquire(
    kind: type[AnyWorkspace], vertices: int, arcs: int = 0, values: Any = np.int32, role: str = ""
) -> AnyWorkspace:
    """The current run's workspace of this kind and value type; a new one if that is too small.

    A `role` tells a second one from the first.
    """
    run = current.run
    key = (kind, np.dtype(values), run.threads, role)
    held: AnyWorkspace | None = run.workspaces.pop(key, None) or run.backend.idle.pop(key, None)
    if held is None or vertices > held.vertex_room or arcs > held.arc_room:
        if held is not None:
            vertices, arcs = (
                max(size, room * 8 // 9)
                for size, room in ((vertices, held.vertex_room), (arcs, held.arc_room))
            )
            held.free()
        held = create(kind, vertices, arcs, values)
    run.workspaces[key] = held
    return held
