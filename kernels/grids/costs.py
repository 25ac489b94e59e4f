"""The costs of a grid as the caller holds them, and how kernels find a pair's cost in them."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tpr.kernels.runtime.language import Template, Value, Vector, ti

FORWARD, BACKWARD, BOTH = 1, 2, 3
_SIZE, _LOW, _HIGH, _STRIDE = range(4)  # of each axis, in a geometry
EVERYWHERE = np.ones(1, np.uint8)


class Link(NamedTuple):
    """The costs between cells p and p + offset. Forward is paid if p is false and the other true."""

    offset: tuple[int, ...]  # short enough for some cell to have such a neighbour
    caps: Vector  # contiguous; by p's coordinates, with no axes if one number stands for all
    ways: int

    def fits(self, shape: tuple[int, ...]) -> bool:
        return all(abs(step) < size for step, size in zip(self.offset, shape, strict=True))

    def tails(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """The cells p whose neighbour is inside."""
        return tuple(
            slice(max(-step, 0), size - max(step, 0)) for step, size in zip(self.offset, shape, strict=True)
        )

    def heads(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        return self._replace(offset=tuple(-step for step in self.offset)).tails(shape)

    def inside(self, shape: tuple[int, ...]) -> Vector:
        """The costs of those cells."""
        return self.caps[self.tails(shape)] if self.caps.ndim else self.caps

    def step(self, shape: tuple[int, ...]) -> int:
        """From a cell to its neighbour, in row-major order."""
        return sum(step * math.prod(shape[axis + 1 :]) for axis, step in enumerate(self.offset))

    def geometry(self, shape: tuple[int, ...]) -> Vector:
        strides = [
            math.prod(self.caps.shape[axis + 1 :]) * bool(self.caps.ndim) for axis in range(len(shape))
        ]
        axes = zip(shape, self.tails(shape), strides, strict=True)
        return np.array([(size, box.start, box.stop, stride) for size, box, stride in axes], np.int32).ravel()


@dataclass(frozen=True)
class Costs:
    """All arrays are contiguous int32, int64, float32 or float64."""

    source: Vector  # what a true cell pays
    sink: Vector  # what a false one pays; of the same type and shape
    links: tuple[Link, ...]
    mask: Vector | None  # false where a cell takes no part

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    @property
    def n(self) -> int:
        return self.source.size

    @property
    def m(self) -> int:
        """About as many arcs as its graph would have."""
        return self.n * (1 + sum(link.ways.bit_count() for link in self.links))

    @property
    def is_float(self) -> bool:
        return any(each.dtype.kind == "f" for each in (self.source, *(link.caps for link in self.links)))

    @property
    def mask_array(self) -> Vector:
        """A kernel reads it with `weight_of`."""
        return EVERYWHERE if self.mask is None else self.mask.reshape(-1).view(np.uint8)

    def joined(self, link: Link) -> Any:
        """For each of a link's tails, whether both cells take part."""
        return (
            True
            if self.mask is None
            else self.mask[link.tails(self.shape)] & self.mask[link.heads(self.shape)]
        )


class Units(NamedTuple):
    """How kernels make a cost whole: times `factor`, rounded as `mode` says, and capped."""

    mode: int
    factor: float
    most_arc: int  # stands for any greater cost
    most_terminal: int

    @property
    def value_type(self) -> Any:
        return np.int32 if self.most_terminal <= 2**30 else np.int64


@ti.func
def stretch(geometry: Template, cell: int, end: int) -> Value:
    """Of the cells from this one to the end of its line, or to `end`: those that have the link's neighbour.

    Returns the first and the stop of those, the stop of the stretch, and `base` and `stride`, such that the
    cost of a cell p is at `base + p * stride`.
    """
    last_axis = geometry.shape[0] - 4
    rest, width = cell // geometry[last_axis + _SIZE], geometry[last_axis + _SIZE]
    line, base, inside, axis = rest * width, 0, True, last_axis - 4
    while axis >= 0:
        place = rest % geometry[axis + _SIZE]
        inside &= (geometry[axis + _LOW] <= place) & (place < geometry[axis + _HIGH])
        base += place * geometry[axis + _STRIDE]
        rest //= geometry[axis + _SIZE]
        axis -= 4
    stop, stride = ti.min(end, line + width), geometry[last_axis + _STRIDE]
    first = ti.max(cell, line + geometry[last_axis + _LOW])
    last = ti.select(inside, ti.min(stop, line + geometry[last_axis + _HIGH]), first)
    return first, last, stop, base - line * stride, stride
