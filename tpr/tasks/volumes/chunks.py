"""A volume's Dask arrays in common chunks, and the seams where its links cross from one into another."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from tpr.core.arrays import Vector, as_numbers, is_masked, readable
from tpr.core.errors import InputError
from tpr.kernels.grids.costs import Costs, Link
from tpr.tasks.grids.inputs import (
    is_huge,
    link_caps,
    links_of,
    mask_of,
    of_one_type,
    require_one_shape,
)

Box = tuple[slice, ...]
Chunks = tuple[tuple[int, ...], ...]


class Face(NamedTuple):
    """One end of a seam: cells of a chunk, each of which has a neighbour `offset` away in the other."""

    chunk: int
    box: Box
    offset: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(each.stop - each.start for each in self.box)

    def cells(self, shape: tuple[int, ...]) -> Vector:
        """Their places in a chunk of this shape."""
        return np.ravel_multi_index(tuple(np.ogrid[self.box]), shape).ravel().astype(np.int32)


class Chunk(NamedTuple):
    """What a worker must know to make costs of its blocks."""

    origin: tuple[int, ...]
    shape: tuple[int, ...]
    links: tuple[Link, ...]  # where the caps are None, the next block has them
    faces: list[Face]
    is_float: bool
    has_mask: bool

    def links_from(self, blocks: list[Any]) -> tuple[tuple[Link, ...], Any]:
        """All the volume's links, with this chunk's costs; and the mask, if a block is left for it."""
        rest = iter(blocks)
        links = [
            each._replace(caps=link_caps(next(rest))) if each.caps is None else each for each in self.links
        ]
        return tuple(links), next(rest, None)

    def costs(self, blocks: list[Any]) -> Costs:
        """With the links that have pairs inside it."""
        source, sink = (
            readable(blocks[0], "source_caps", masked=0),
            readable(blocks[1], "sink_caps", masked=0),
        )
        if source.shape != self.shape or sink.shape != self.shape:
            raise InputError(f"the Dask chunk at {self.origin} does not have its stated shape, {self.shape}")
        links, mask = self.links_from(blocks[2:])
        arrays = [source, sink, *(link.caps for link in links)]
        if not self.is_float and any(each.dtype.kind != "i" for each in arrays):
            raise InputError(
                f"the Dask chunk at {self.origin} holds floats, but its array's dtype says integers"
            )
        if self.is_float and any(map(is_huge, arrays)):
            raise InputError(
                "in Dask arrays, integers from 2^53 cannot stand beside floats: make them floats"
            )
        if not self.has_mask and any(map(is_masked, blocks[:2])):
            raise InputError("a Dask array has masked chunks, but its meta is no masked array: pass mask=")
        inside = tuple(link for link in links if link.fits(self.shape))
        return Costs(*of_one_type(source, sink), inside, mask_of(mask, self.shape, *blocks[:2]))


class Volume:
    def __init__(
        self, source_caps: Any, sink_caps: Any, neighbor_caps: Any, mask: Any, chunks: Chunks | None = None
    ) -> None:
        self.in_chunks = partial(Volume, source_caps, sink_caps, neighbor_caps, mask)
        source, sink = _array(source_caps, "source_caps"), _array(sink_caps, "sink_caps")
        require_one_shape(source, sink)
        self.shape: tuple[int, ...] = source.shape
        links = tuple(links_of(neighbor_caps, self.shape, _caps))
        masks = [] if mask is None else [_array(mask, "mask")]
        if masks and masks[0].shape != self.shape:
            raise InputError(f"the mask must have the grid's shape, {self.shape}, not {masks[0].shape}")
        given = [source, sink, *(link.caps for link in links if link.caps.ndim), *masks]
        lazy = [each for each in given if isinstance(each, da.Array)]
        self.chunks = chunks or (
            _chunks_of(lazy[0], self.shape) if lazy else tuple((size,) for size in self.shape)
        )
        self.arrays = [_in_chunks(each, self.chunks, self.shape) for each in given]
        in_blocks: Any = None
        self.links = tuple(link._replace(caps=in_blocks) if link.caps.ndim else link for link in links)
        self.is_float = any(each.dtype.kind == "f" for each in (source, sink, *(link.caps for link in links)))
        self.has_mask = bool(masks) or any(
            isinstance(each._meta, np.ma.MaskedArray) for each in self.arrays[:2]
        )
        self.counts = tuple(map(len, self.chunks))
        self.seams = list(_seams(self.chunks, {_forward(link.offset) for link in links}))
        faces: list[list[Face]] = [[] for _ in range(math.prod(self.counts))]
        self.places = [tuple(_entered(faces, face) for face in seam) for seam in self.seams]  # in its chunk
        origins = itertools.product(*(np.cumsum((0, *each[:-1])).tolist() for each in self.chunks))
        self.parts = [
            Chunk(origin, shape, self.links, own, self.is_float, self.has_mask)
            for origin, shape, own in zip(origins, itertools.product(*self.chunks), faces, strict=True)
        ]

    @property
    def n(self) -> int:
        return math.prod(self.shape)

    @property
    def m(self) -> int:
        return self.n * (1 + sum(link.ways.bit_count() for link in self.links))

    def by_seam(self, by_chunk: list[Any]) -> Iterator[tuple[Any, Any]]:
        """From each chunk's list for its faces, the pair of each seam."""
        for (near, far), (first, second) in zip(self.seams, self.places, strict=True):
            yield by_chunk[near.chunk][first], by_chunk[far.chunk][second]

    def by_chunk(self, by_seam: list[tuple[Any, Any]]) -> list[list[Any]]:
        """The reverse."""
        listed: list[list[Any]] = [[] for _ in self.parts]
        for seam, pair in zip(self.seams, by_seam, strict=True):
            for face, item in zip(seam, pair, strict=True):
                listed[face.chunk].append(item)
        return listed

    def first_cell(self, face: Face) -> Vector:
        return np.add(self.parts[face.chunk].origin, [each.start for each in face.box])


def _entered(faces: list[list[Face]], face: Face) -> int:
    faces[face.chunk].append(face)
    return len(faces[face.chunk]) - 1


def _array(given: Any, what: str) -> Any:
    """A Dask array, also from an xarray; or a numpy array, perhaps masked."""
    if hasattr(given, "__dask_graph__") and not isinstance(given, da.Array):
        given = getattr(given, "data", given)
    if not isinstance(given, da.Array):
        given = given if isinstance(given, np.ma.MaskedArray) else as_numbers(given, what)
    if given.dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers that numpy holds, not {given.dtype}")
    if any(size != size for size in given.shape):
        raise InputError(f"the chunks of {what} have unknown sizes: call its compute_chunk_sizes() first")
    return given


def _caps(given: Any) -> Any:
    array = _array(given, "neighbor_caps")
    return array if array.ndim else link_caps(array.compute() if isinstance(array, da.Array) else array)


def _chunks_of(array: Any, shape: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """Its own, with no empty one; the last grows if the array is one shorter than the volume."""
    starts = (np.unique(np.cumsum((0, *each))[:-1]) for each in array.chunks)
    return tuple(
        tuple(np.diff([*each[each < size], size]).tolist()) or (0,)
        for each, size in zip(starts, shape, strict=True)
    )


def _in_chunks(array: Any, chunks: tuple[tuple[int, ...], ...], shape: tuple[int, ...]) -> Any:
    """An array that is one shorter along an axis has a shorter last chunk, or is padded for want of one."""
    wanted = list(chunks)
    if not isinstance(array, da.Array):
        array = da.from_array(array, [max(each) or 1 for each in chunks], name=False, asarray=False)
    for axis in np.flatnonzero(np.not_equal(array.shape, shape)).tolist():
        if chunks[axis][-1] > 1:
            wanted[axis] = (*chunks[axis][:-1], chunks[axis][-1] - 1)
        else:
            array = da.concatenate([array, array[(slice(None),) * axis + (slice(-1, None),)]], axis)
    return array.rechunk(tuple(wanted))


def _forward(offset: tuple[int, ...]) -> tuple[int, ...]:
    return max(offset, tuple(-each for each in offset))


def _seams(chunks: tuple[tuple[int, ...], ...], offsets: set[tuple[int, ...]]) -> Iterator[tuple[Face, Face]]:
    strides = [math.prod(map(len, chunks[axis + 1 :])) for axis in range(len(chunks))]
    for offset in sorted(offsets):
        for overlaps in itertools.product(*map(_overlaps, chunks, offset)):
            near, far, tails, heads = zip(*overlaps, strict=True)
            if near != far:
                back = tuple(-each for each in offset)
                yield (
                    Face(int(np.dot(near, strides)), tails, offset),
                    Face(int(np.dot(far, strides)), heads, back),
                )


def _overlaps(sizes: tuple[int, ...], step: int) -> Iterator[tuple[int, int, slice, slice]]:
    """Along one axis: two chunks, and the stretch of each that this step joins."""
    starts = np.cumsum((0, *sizes))
    cuts = np.unique(np.clip(np.r_[starts, starts - step], max(-step, 0), starts[-1] - max(step, 0))).tolist()
    for begin, end in itertools.pairwise(cuts):
        near, far = (np.searchsorted(starts, [begin, begin + step], "right") - 1).tolist()
        tail, head = begin - int(starts[near]), begin + step - int(starts[far])
        yield near, far, slice(tail, tail + end - begin), slice(head, head + end - begin)
