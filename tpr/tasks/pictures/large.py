"""Cuts a picture that stays on its disk. Workers read its chunks: twice to learn the models, then to cut."""

import itertools
import operator
import uuid
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.layers import ArrayValuesDep

from tpr.core.arrays import INT32_MAX, Vector
from tpr.core.errors import InputError, OutOfMemoryError
from tpr.formats.pictures.files import Scan
from tpr.formats.pictures.picture import Box
from tpr.tasks.pictures import models
from tpr.tasks.pictures.cutting import Style
from tpr.tasks.pictures.models import Histogram, Range, Tones
from tpr.tasks.pictures.scribbles import Stroke, outwardness, require_same_size, the_foreground_first
from tpr.tasks.volumes.coordinator import bytes_a_cell
from tpr.tasks.volumes.workers import Site, Workers

_MOST_CELLS, _LEAST_CELLS = 128**3, 16**3  # of a chunk


class _Glance(NamedTuple):
    sample: Vector  # [cell, channel]
    extremes: Vector  # the cells with the least and the greatest of each channel
    has_hidden: bool
    cells: Counter[Any]  # with each value, in the seeds
    outwardness: Counter[Any]  # and their sum of that


class _Seeds(NamedTuple):
    scan: Scan
    values: tuple[Any, Any]  # that mark the foreground and the background

    def marked(self, box: Box) -> list[Vector]:
        pixels = self.scan.part(box)[0][..., 0]
        return [pixels == each for each in self.values]


class _Model(NamedTuple):
    scan: Scan
    scale: Range
    seeds: _Seeds | None
    tones: Tones | None = None
    tables: tuple[Vector, ...] = ()  # of the colours under the two kinds of seed
    contrasts: tuple[float, ...] = ()  # the mean, along each axis
    style: Style = Style(1, False, False)

    def channels(self, box: Box) -> tuple[list[Vector], list[Vector], Vector | None]:
        """The box's own, the contrast from each cell to the next along each axis, and what is shown."""
        pixels, shown = self.scan.part(tuple(slice(each.start, each.stop + 1) for each in box))
        wide, own = self.scale.channels(pixels), tuple(slice(each.stop - each.start) for each in box)
        contrasts = [
            models.contrast([each[(*own[:axis], slice(None), *own[axis + 1 :])] for each in wide], axis)
            for axis in range(len(box))
        ]
        return [each[own] for each in wide], contrasts, None if shown is None else shown[own]

    def costs(self, box: Box) -> list[Vector]:
        """Of the foreground and the background, then the links along each axis, and last the mask."""
        channels, contrasts, shown = self.channels(box)
        if self.seeds is not None:
            bins = Histogram.coarse(len(channels)).bins(channels)
            costs = [each[bins] for each in self.tables]
            for each, is_other in zip(costs, self.seeds.marked(box)[::-1], strict=True):
                each[is_other] = INT32_MAX
        else:
            assert self.tones is not None
            costs = list(self.tones.costs(channels))[:: -1 if self.style.invert else 1]
        at_edges = models.AT_EDGES_OF_TONES if self.seeds is None else models.AT_EDGES_OF_OBJECTS
        smoothing = models.smoothing_by_axis(self.style.smoothing, self.scan.spacing, len(box))
        for steps, mean, weight in zip(contrasts, self.contrasts, smoothing, strict=True):
            links = models.link_costs(steps, mean, weight, at_edges)
            costs.append(np.pad(links, [(0, lack) for lack in np.subtract(channels[0].shape, links.shape)]))
        return [*costs, np.ones(channels[0].shape, bool) if shown is None else shown]


def _glance(scan: Scan, seeds: Scan | None, box: Box, site: Site, blocks: Any) -> _Glance:
    (pixels, shown), origin = scan.part(box), [each.start for each in box]
    places = np.column_stack(np.unravel_index(models.sampled(scan.n), scan.shape)) - origin
    own = tuple(places[((places >= 0) & (places < pixels.shape[:-1])).all(axis=1)].T)
    sample = pixels[own] if shown is None else pixels[own][shown[own]]
    listed = pixels.reshape(-1, scan.channels) if shown is None else pixels[shown]
    extremes = listed[np.r_[listed.argmin(axis=0), listed.argmax(axis=0)]] if len(listed) else listed
    cells, outward = Counter[Any](), Counter[Any]()
    if seeds is not None:
        values = seeds.part(box)[0][..., 0]
        distance = outwardness([np.arange(each.start, each.stop) for each in box], scan.shape, is_grid=True)
        for value in np.unique(values)[:9].tolist():
            cells[value], outward[value] = int((values == value).sum()), distance[values == value].sum()
    return _Glance(sample, extremes, shown is not None, cells, outward)


def _study(model: _Model, box: Box, site: Site, blocks: Any) -> tuple[Vector, Vector]:
    """The sum of the contrasts along each axis, and the colours under each kind of seed."""
    channels, contrasts, _ = model.channels(box)
    histogram, marked = (
        Histogram.coarse(len(channels)),
        [] if model.seeds is None else model.seeds.marked(box),
    )
    counts = [histogram.counts(histogram.bins([each[cells] for each in channels])) for cells in marked]
    return np.array([each.sum(dtype=np.float64) for each in contrasts]), np.array(counts)


def _chunks_for(scan: Scan, room: float) -> tuple[tuple[int, ...], ...]:
    """As near to cubes as the picture allows, and of whole pieces of its file."""
    cells = min(0.75 * room / bytes_a_cell(len(scan.shape), is_wide=False), _MOST_CELLS)
    if cells < _LEAST_CELLS:
        raise OutOfMemoryError("the workers have too little memory for any chunk: give each 500 MB a thread")
    sides = {}
    for done, axis in enumerate(np.argsort(scan.shape).tolist()):
        side = min(int(cells ** (1 / (len(scan.shape) - done)) + 1e-6), scan.shape[axis])
        if scan.grain[axis] <= side < scan.shape[axis]:
            side -= side % scan.grain[axis]
        sides[axis], cells = side, cells / side
    chunks: tuple[tuple[int, ...], ...] = da.core.normalize_chunks(sides, scan.shape)
    return chunks


def _seeds_of(seeds: Scan, glances: list[_Glance], invert: bool, colour: str | None) -> tuple[_Seeds, str]:
    cells = sum((each.cells for each in glances), Counter[Any]())
    outward = sum((each.outwardness for each in glances), Counter[Any]())
    if len(cells) != 3:
        raise InputError(
            f"the seeds {seeds.name} of a large volume must have three values: one for no seed, which is the "
            f"commonest, and one for each side. They have {len(cells)}{' or more' * (len(cells) > 8)}"
        )
    strokes = [
        Stroke(value, np.array([value]), outward[value] / count) for value, count in cells.most_common()[1:]
    ]
    foreground, background, note = the_foreground_first(strokes, invert, colour)
    return _Seeds(seeds, (foreground, background)), note


def lazy_costs(
    scan: Scan, seeds: Scan | None, style: Style, colour: str | None, workers: Workers
) -> tuple[tuple[Any, ...], list[str], bool]:
    """The arguments of `grid_cut` as Dask arrays; notes; and whether some cells are hidden."""
    if seeds is not None:
        require_same_size(seeds, scan)
        if seeds.channels > 1:
            raise InputError(f"the seeds {seeds.name} of a large volume must have one channel")
    chunks = _chunks_for(scan, workers.room())
    starts = (np.cumsum((0, *each)).tolist() for each in chunks)
    boxes = list(itertools.product(*([slice(*pair) for pair in itertools.pairwise(each)] for each in starts)))

    def on_boxes(call: Callable[..., Any], *given: Any) -> list[Any]:
        blank = da.zeros(scan.shape, dtype=bool, chunks=chunks)
        return workers.on_blocks([partial(call, *given, box) for box in boxes], [blank])

    glances = on_boxes(_glance, scan, seeds)
    sample, extremes = (np.concatenate([each[field] for each in glances]) for field in range(2))
    if not len(extremes):
        raise InputError("all of the picture is transparent, or not a number")
    sample = sample if len(sample) else extremes
    marks, note = (None, None) if seeds is None else _seeds_of(seeds, glances, style.invert, colour)
    model = _Model(scan, scale := Range.of(sample, extremes), marks, style=style)
    contrasts, counts = map(sum, zip(*on_boxes(_study, model), strict=True))
    model = model._replace(
        tones=Tones.of(scale.channels(sample), scale.channels(extremes), None),
        tables=tuple(map(Histogram.coarse(scan.channels).costs, np.asarray(counts))),
        contrasts=tuple(
            (contrasts / np.maximum([scan.n - scan.n // size for size in scan.shape], 1)).tolist()
        ),
    )
    source, sink, *links, mask = _as_arrays(model, chunks, boxes)
    by_offset = dict(zip(map(tuple, np.eye(len(chunks), dtype=int).tolist()), links, strict=True))
    has_hidden = any(each.has_hidden for each in glances)
    return (source, sink, by_offset, mask if has_hidden else None), [note] if note else [], has_hidden


class _Costs:
    """Dask takes it for one thing, which it would not a tuple."""

    def __init__(self, model: _Model, box: Box) -> None:
        self._model, self._box = model, box

    def listed(self) -> list[Vector]:
        return self._model.costs(self._box)


def _as_arrays(model: _Model, chunks: Any, boxes: list[Box]) -> list[Any]:
    axes, indices = tuple(range(len(chunks))), itertools.product(*(range(len(each)) for each in chunks))
    given = ArrayValuesDep(
        chunks, {index: _Costs(model, box) for index, box in zip(indices, boxes, strict=True)}
    )
    blank = da.zeros(model.scan.shape, dtype=bool, chunks=chunks)
    meta = np.empty((0,) * len(axes), np.int32)
    listed = da.blockwise(
        lambda own, _: own.listed(),
        axes,
        given,
        axes,
        blank,
        axes,
        meta=meta,
        align_arrays=False,
        name=f"tpr-costs-{uuid.uuid4().hex}",
    )
    kinds = [np.int32] * (2 + len(axes)) + [bool]
    return [
        listed.map_blocks(operator.itemgetter(at), meta=meta.astype(kind)) for at, kind in enumerate(kinds)
    ]
