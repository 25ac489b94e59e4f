"""TIFF files and folders of them, through tifffile: with their axes, polarity, spacing and no-data value."""

import contextlib
import logging
import os
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.formats.libraries import library
from tpr.formats.pictures.picture import CHANNEL, OTHER, SPACE, Box, Stored
from tpr.formats.source import Origin

_WHITE_IS_ZERO, _PALETTE, _INKS = 0, 3, 5  # photometric interpretations
_READ_AS_THEY_ARE = (1, 2, 6, 32803, 34892)  # grey, RGB, YCbCr and a camera's raw values
_ORIENTATION, _NO_DATA = 274, 42113  # tags
_UNLIKE = "its pages differ in size or in kind, so they make no volume"


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    """tifffile only logs what it reads around, such as the loss of the last pages."""
    thread, heard = threading.get_ident(), list[str]()

    def hear(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.ERROR:
            heard.append(record.getMessage())
        return record.thread != thread

    logging.getLogger("tifffile").addFilter(hear)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeFilter(hear)
    if heard:
        raise ValueError(heard[0])


def stored(file: Any, origin: Origin, stack: contextlib.ExitStack) -> Stored:
    """From a path, to be read in parts; or from an open file, to be read whole."""
    tifffile = library("tifffile", "a TIFF file", origin)
    stack.enter_context(_refusing_damage())
    opened = stack.enter_context(tifffile.TiffFile(file, name=os.path.basename(origin.name)))
    series = [each for each in opened.series if not each.keyframe.is_reduced] or opened.series
    if len({(each.shape, each.dtype, each.keyframe.photometric) for each in series}) > 1:
        raise origin.error(_UNLIKE)
    of_series = partial(_of_series, opened, origin=origin, in_parts=isinstance(file, (str, os.PathLike)))
    first = of_series(series[0])
    return _stacked(first, len(series), lambda page, box: of_series(series[page]).read(box), origin)


def stored_in_folder(path: str, origin: Origin) -> Stored:
    """One page a file, in the order of the numbers in their names."""
    names = [each for each in os.listdir(path) if re.fullmatch(r"[^.].*\.tiff?", each, re.IGNORECASE)]
    if not names:
        raise origin.error("this is a folder, and holds neither a Zarr array nor TIFF files")
    names.sort(
        key=lambda name: [int(each) if each.isdecimal() else each for each in re.split(r"(\d+)", name)]
    )

    def read(page: int, box: Box) -> Vector:
        with contextlib.ExitStack() as stack:
            own = stored(os.path.join(path, names[page]), origin, stack)
            if (own.shape, own.axes) != (first.shape, first.axes):
                raise origin.error(f"{_UNLIKE}: {names[page]} is unlike {names[0]}")
            return np.array(own.read(box))

    with contextlib.ExitStack() as stack:
        first = stored(os.path.join(path, names[0]), origin, stack)
    return _stacked(replace(first, read=partial(read, 0)), len(names), read, origin)


def _stacked(first: Stored, count: int, read: Callable[[int, Box], Any], origin: Origin) -> Stored:
    def read_pages(box: Box) -> Vector:
        pages = [read(page, box[1:]) for page in range(count)[box[0]]]
        if len({each.dtype for each in pages}) > 1:
            raise origin.error(_UNLIKE)
        return np.stack(pages)

    if count == 1:
        return first
    kind = SPACE if first.axes.count(SPACE) == 2 else OTHER
    return Stored((count, *first.shape), kind + first.axes, read_pages, first.decode)


def _of_series(opened: Any, series: Any, origin: Origin, in_parts: bool) -> Stored:
    page, shape, names = series.keyframe, series.shape, series.axes
    deep = [at for at, name in enumerate(names) if name not in "YXSC" and shape[at] > 1]
    axes = "".join(
        CHANNEL if name in "SC" else SPACE if name in "YX" or [at] == deep[-1:] else OTHER
        for at, name in enumerate(names)
    )
    spacing = _spacing(opened, page)
    found = Stored(
        shape, axes, lambda box: None, _decoder(page, origin), tuple(spacing.get(each, 0) for each in names)
    )
    if len(deep) == 1 and not spacing.get(names[deep[0]]):  # then it is taken to be the least of the others
        found = replace(found, spacing=tuple(spacing.get(each, min(spacing.values())) for each in names))
    if (turn := page.tags.valueof(_ORIENTATION, 1)) in range(2, 9):
        array, rows, columns = series.asarray(), names.index("Y"), names.index("X")
        array = np.flip(array, (rows,) * (turn in (3, 4, 6, 7)) + (columns,) * (turn in (2, 3, 7, 8)))
        array = array.swapaxes(rows, columns) if turn > 4 else array
        return replace(
            found, shape=array.shape, read=array.__getitem__, spacing=None if turn > 4 else found.spacing
        )
    if not in_parts:
        return replace(found, read=_whole(series))
    if series.dataoffset is not None:
        array = np.memmap(
            opened.filehandle.path, opened.byteorder + series.dtype.char, "r", series.dataoffset, shape
        )
        return replace(found, read=array.__getitem__)
    return replace(found, read=partial(_read_packed, series, origin))


def _whole(series: Any) -> Callable[[Box], Vector]:
    held: list[Vector] = []

    def read(box: Box) -> Vector:
        held[:] = held or [series.asarray()]
        return held[0][box]

    return read


def _read_packed(series: Any, origin: Origin, box: Box) -> Any:
    """Only the strips or the tiles that the box touches."""
    if len(series.pages) == 1 and series.nbytes < 1 << 22:
        return series.asarray()[box]
    with series.aszarr(level=0) as store:
        return library("zarr", "a large packed TIFF file", origin).open(store, mode="r")[box]


def _spacing(opened: Any, page: Any) -> dict[str, float]:
    """By the names of the axes."""
    if opened.is_ome:
        sizes = dict(re.findall(r'PhysicalSize([XYZ])="([\d.eE+-]+)"', opened.ome_metadata))
        units = set(re.findall(r'PhysicalSize[XYZ]Unit="([^"]*)"', opened.ome_metadata))
        if sizes and len(units) < 2:
            return {name: float(size) for name, size in sizes.items()}
    spacing = {name: 1 / (each or 1) for name, each in zip("XY", page.resolution, strict=True)}
    depth = (opened.imagej_metadata or {}).get("spacing")
    return spacing | ({"Z": abs(depth)} if isinstance(depth, (int, float)) else {})


def _decoder(page: Any, origin: Origin) -> Callable[[Vector], tuple[Vector, Vector | None]]:
    kind, has_alpha = page.photometric, bool(page.extrasamples) and page.extrasamples[-1] in (1, 2)
    if kind not in (_WHITE_IS_ZERO, _PALETTE, _INKS, *_READ_AS_THEY_ARE):
        raise origin.error(f"its colours are stored as {getattr(kind, 'name', kind)}: save it as grey or RGB")
    palette, no_data = (
        page.colormap if kind == _PALETTE else None,
        page.nodata if _NO_DATA in page.tags else None,
    )

    def decode(pixels: Vector) -> tuple[Vector, Vector | None]:
        shown = None if no_data is None else (pixels != no_data).any(axis=-1)
        if has_alpha:
            pixels, shown = pixels[..., :-1], (pixels[..., -1] > 0) & (True if shown is None else shown)
        if shown is not None and no_data is not None:
            pixels = np.where(shown[..., None], pixels, np.zeros((), pixels.dtype))
        if palette is not None:
            pixels = (palette.T >> 8 * (palette.max() > 255)).astype(np.uint8)[pixels[..., 0].astype(np.intp)]
        elif kind in (_WHITE_IS_ZERO, _INKS):
            pixels = -pixels if pixels.dtype.kind == "f" else ~pixels
        if kind == _INKS and pixels.shape[-1] == 4 and pixels.dtype.kind == "u":
            pixels = np.rint(pixels[..., :3] * (pixels[..., 3:] / np.iinfo(pixels.dtype).max)).astype(
                pixels.dtype
            )
        return pixels * np.uint8(255) if pixels.dtype == bool else pixels, shown

    return decode
