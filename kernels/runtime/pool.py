"""Pooled Taichi fields.

Every new set of fields recompiles the kernels that use it. So each kind of workspace is allocated
once, in a size class, and replaced only when a graph outgrows it; kernels take true sizes as arguments.
"""

import ctypes
import mmap
import sys
from typing import Any, NamedTuple, TypeVar

import numpy as np
import taichi as ti

from kernels.runtime.device import device
from kernels.runtime.launch import kernel
from kernels.runtime.run import Run
from kernels.runtime.types import Array, Field, Template

SMALLEST_CLASS = 1 << 18
LARGEST_CLASS = (1 << 30) - 1024  # twice this is still an i32 index
SCALARS = 16
_OWN_TREE_BYTES = 1 << 23
_SOFTWARE_VULKAN_BUFFER_BYTES = 1 << 27

_TAICHI_TYPES = {"int32": ti.i32, "int64": ti.i64, "float64": ti.f64}
_BYTES = {ti.u8: 1, ti.i32: 4, ti.u32: 4, ti.i64: 8, ti.u64: 8, ti.f64: 8}


class _Shape(NamedTuple):
    length: int
    types: tuple[Any, ...]

    @property
    def bytes(self) -> int:
        return self.length * sum(_BYTES[each] for each in self.types)


def size_class(size: int) -> int:
    """Coarse while memory is cheap and compiling is not, then 1, 1.5, 2, 3, 4, 6...; with headroom."""
    wanted = size + size // 8
    if wanted <= SMALLEST_CLASS:
        return SMALLEST_CLASS
    power = max(1 << (wanted - 1).bit_length(), 1 << 20)
    between = power // 4 * 3
    return min(between if power > 1 << 22 and wanted <= between else power, LARGEST_CLASS)


@ti.data_oriented
class Workspace:
    """Fields for up to `vertex_room` vertices and `arc_room` arcs. Subclasses `declare` them.

    Contents are undefined on `acquire`. Fields declared in one call are interleaved on the CPU.
    """

    def __init__(self, vertex_room: int, arc_room: int, value_type: Any) -> None:
        self.vertex_room, self.arc_room, self.value_type = vertex_room, arc_room, value_type
        self._shapes: list[_Shape] = []
        self._fields: list[list[Field]] = []
        self._trees: list[Any] = []
        # Taichi launches nothing while a field awaits its place, so the first pass only takes measure.
        self.declare()
        self._allocate()
        self._shapes.clear()
        self.declare()

    def declare(self) -> None:
        raise NotImplementedError

    def array(self, length: int, *types: Any) -> Any:
        fields = self._fields[len(self._shapes)] if self._fields else types
        self._shapes.append(_Shape(length + -length % 16, types))
        return fields if len(fields) > 1 else fields[0]

    def per_vertex(self, *types: Any, times: int = 1) -> Any:
        # Unequal padding keeps the same vertex of different arrays out of the same cache set.
        return self.array(times * self.vertex_room + 80 * (len(self._shapes) + 1), *types)

    def per_arc(self, *types: Any, times: int = 1) -> Any:
        return self.array(times * self.arc_room + 16, *types)

    def scalars(self, of_type: Any = ti.i32) -> Field:
        return self.array(SCALARS, of_type)

    def _allocate(self) -> None:
        """Large arrays get a tree each, so that only one at a time is resident in full."""
        sizes = [shape.bytes for shape in self._shapes]
        groups = [[i] for i, size in enumerate(sizes) if size >= _OWN_TREE_BYTES]
        groups.append([i for i, size in enumerate(sizes) if size < _OWN_TREE_BYTES])
        totals = [sum(sizes[i] for i in group) for group in groups]
        _check_room(totals)
        self._fields = [[] for _ in sizes]
        try:
            for group, total in zip(groups, totals, strict=True):
                if group:
                    self._allocate_tree(group, total)
        except BaseException:
            self.free()
            raise

    def _allocate_tree(self, group: list[int], total: int) -> None:
        builder = ti.FieldsBuilder()
        for i in group:
            self._fields[i] = [ti.field(each) for each in self._shapes[i].types]
            # GPU threads read neighbouring entries together, and Vulkan misaligns mixed records.
            for record in [self._fields[i]] if device.is_cpu else zip(self._fields[i]):
                builder.dense(ti.i, self._shapes[i].length).place(*record)
        self._trees.append(builder.finalize())
        if device.is_cpu and self.vertex_room + self.arc_room > 2 * SMALLEST_CLASS:
            _give_back_pages(self._fields[group[0]][0], total)

    def free(self) -> None:
        # SNodeTree.destroy would also make Taichi recompile the kernels of every other workspace.
        # On Vulkan a destroyed tree's number is reused wrongly, so its memory waits for a restart.
        if device.arch != "vulkan":
            for tree in self._trees:
                tree.ptr.destroy_snode_tree(tree.prog)
        vars(self).clear()


AnyWorkspace = TypeVar("AnyWorkspace", bound=Workspace)
_pool: dict[tuple[type, Any], Any] = {}
_retired: list[Workspace] = []  # kept so that no later workspace has the same identity
_generation = 0


def forget() -> None:
    """Drop the workspaces of a runtime that has stopped."""
    global _generation
    _generation = device.generation
    for workspace in _pool.values():
        vars(workspace).clear()
    _pool.clear()
    _retired.clear()


def acquire(kind: type[AnyWorkspace], vertices: int, arcs: int = 0, values: Any = np.int32) -> AnyWorkspace:
    """The workspace of this kind and value type, grown if it is too small."""
    if _generation != device.generation:
        forget()
    key = (kind, _TAICHI_TYPES[np.dtype(values).name])
    held: AnyWorkspace | None = _pool.get(key)
    if held is not None and vertices <= held.vertex_room and arcs <= held.arc_room:
        return held
    if max(vertices, arcs) > LARGEST_CLASS:
        raise MemoryError(f"{max(vertices, arcs):,} entries are more than a field can index")
    vertex_room, arc_room = size_class(vertices), size_class(arcs)
    if held is not None:
        vertex_room, arc_room = max(vertex_room, held.vertex_room), max(arc_room, held.arc_room)
        _retired.append(_pool.pop(key))
        held.free()
    with Run.current.phase("compile"):
        _pool[key] = fresh = kind(vertex_room, arc_room, key[1])
    return fresh


def _check_room(tree_bytes: list[int]) -> None:
    """Taichi aborts the process, or computes garbage, where it should report a lack of memory."""
    if device.arch == "vulkan" and max(tree_bytes) > _SOFTWARE_VULKAN_BUFFER_BYTES:
        raise MemoryError("the graph needs a buffer above 128 MiB, the most that Vulkan guarantees")
    needed = sum(tree_bytes)
    if device.is_cpu and needed > 1 << 26:
        import psutil

        free = psutil.virtual_memory().available
        if needed > free:
            raise MemoryError(f"the graph needs {needed >> 20:,} MiB, and {free >> 20:,} MiB are free")
        try:
            mmap.mmap(-1, needed + (1 << 28)).close()  # meets any limit on the address space
        except OSError:
            raise MemoryError(f"the graph needs {needed >> 20:,} MiB more") from None


@kernel
def _address(field: Template, address: Array) -> None:
    address[0] = ti.get_addr(field, [0])


def _give_back_pages(first_field: Field, length: int) -> None:
    """Taichi zeroes a whole tree. Drop those pages, and ask for huge ones as they are touched.

    A size class then costs only what the graph uses, and random access misses the TLB far less.
    """
    if sys.platform != "linux":
        return
    address = np.zeros(1, np.uint64)
    _address(first_field, address)
    begin = -(-int(address[0]) // mmap.PAGESIZE) * mmap.PAGESIZE
    end = (int(address[0]) + length) // mmap.PAGESIZE * mmap.PAGESIZE
    madvise = ctypes.CDLL(None).madvise
    for advice in (mmap.MADV_DONTNEED, mmap.MADV_HUGEPAGE):
        madvise(ctypes.c_void_p(begin), ctypes.c_size_t(max(end - begin, 0)), advice)
