"""Finds out what kind of picture a file or a folder holds, and opens it."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.formats.libraries import library, parsing
from tpr.formats.pictures import nifti, tiff, zarrs
from tpr.formats.pictures.picture import CHANNEL, SPACE, Box, Outline, Picture, Stored, as_given, with_alpha
from tpr.formats.source import Origin, Source

_MAGIC = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM....\0\0\0\0",
    "WEBP": rb"RIFF....WEBP",
    "PPM": rb"P[1-6]\s+(?:#|\d+\s+\d+\s)",
    "NIfTI": rb".{344}n\+1\0|.{4}n\+2\0",
    "NPY": rb"\x93NUMPY",
}


@dataclass(frozen=True, eq=False)
class Scan(Outline):
    """A picture that stays on its disk. Any process that sees the path can read a part of it."""

    path: str
    grain: tuple[int, ...]

    def part(self, box: Box) -> tuple[Vector, Vector | None]:
        with _opened(self.path, in_parts=True) as (stored, _, _):
            return stored.part(box)


def is_picture(path: str) -> bool:
    with contextlib.suppress(InputError), contextlib.closing(Source.open(path)) as source:
        return _format_of(source) is not None
    return False


def _format_of(source: Source) -> str | None:
    return next((name for name, magic in _MAGIC.items() if re.match(magic, source.magic, re.DOTALL)), None)


def read_picture(path: str) -> Picture:
    with _opened(path, in_parts=False) as (stored, origin, kind):
        return stored.whole(origin, kind)


def scan_of(path: str) -> Scan | None:
    """None if its format can only be read whole."""
    if not os.path.isdir(path):
        if not os.path.isfile(path):
            return None
        with contextlib.closing(Source.open(path)) as source:
            if source.packer or _format_of(source) not in ("TIFF", "NPY"):
                return None
    with _opened(path, in_parts=True) as (stored, origin, kind):
        outline = stored.outline(origin, kind)
        grain = stored.of_space(stored.grain) if stored.grain else (1,) * len(outline.shape)
        return Scan(**vars(outline), path=os.path.abspath(path), grain=grain)


@contextlib.contextmanager
def _opened(path: str, in_parts: bool) -> Iterator[tuple[Stored, Origin, str]]:
    with contextlib.ExitStack() as stack:
        if path != "-" and os.path.isdir(path):
            origin, is_zarr = Origin(os.fsdecode(path)), zarrs.is_zarr(path)
            stack.enter_context(parsing(kind := "Zarr" if is_zarr else "TIFF", origin))
            yield (zarrs.stored if is_zarr else tiff.stored_in_folder)(path, origin), origin, kind
            return
        source = stack.enter_context(contextlib.closing(Source.open(path)))
        if (found := _format_of(source)) is None:
            raise source.error(f"this is no picture that tpr reads: those are {', '.join(_MAGIC)} and Zarr")
        stack.enter_context(parsing(found, source))
        if found == "NPY":
            array = np.load(path, "r") if in_parts else np.lib.format.read_array(source.seekable())
            stored = Stored.of_array(array, source)
        elif found == "TIFF":
            stored = tiff.stored(path if in_parts else source.seekable(), source, stack)
        else:
            stored = nifti.stored(source) if found == "NIfTI" else _decoded(source, found)
        yield stored, source, found


def _decoded(source: Source, kind: str) -> Stored:
    image = library("PIL.Image", "a picture", source, "pillow").open(source.seekable(), formats=[kind])
    if image.mode in ("RGB", "RGBA") and ";16" in str(image.tile):
        source.note("Pillow keeps only the upper 8 bits of 16-bit colour; a TIFF or a .npy array keeps all")
    if getattr(image, "n_frames", 1) > 1:
        source.note(f"took the first of {image.n_frames} frames")
    return from_pillow(library("PIL.ImageOps", "a picture", source, "pillow").exif_transpose(image))


def from_pillow(image: Any) -> Stored:
    if image.mode[0] not in "IF":
        is_grey = image.mode in ("1", "L", "LA", "La")
        image = image.convert(("L" if is_grey else "RGB") + "A" * image.has_transparency_data)
    pixels, decode = np.atleast_3d(np.asarray(image)), with_alpha if image.mode.endswith("A") else as_given
    return Stored(pixels.shape, SPACE * 2 + CHANNEL, pixels.__getitem__, decode)
