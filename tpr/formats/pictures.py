"""Reads pictures and volumes, through Pillow or numpy, and writes masks."""

import contextlib
import io
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.files import replacing
from tpr.formats.libraries import library, parsing
from tpr.formats.source import Origin, Source

MASK_ENDINGS = (".png", ".tif", ".tiff", ".npy")
_NPY = rb"\x93NUMPY"
_MAGIC = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM....\0\0\0\0",
    "WEBP": rb"RIFF....WEBP",
    "PPM": rb"P[1-6]\s+(?:#|\d+\s+\d+\s)",
}
_SUBFILE_TYPE, _THUMBNAIL = 254, 1  # a TIFF tag, and a bit of it


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    format: str
    pixels: Vector  # [page,] row, column, channel
    shown: Vector | None  # false where it is transparent, or no number
    notes: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.pixels.shape[:-1]

    @property
    def n(self) -> int:
        return math.prod(self.shape)

    @property
    def m(self) -> int:
        """Arcs between neighbours."""
        return sum(2 * (self.n - self.n // size) for size in self.shape)

    @property
    def read_as(self) -> dict[str, Any]:
        channels, bits = self.pixels.shape[-1], 8 * self.pixels.itemsize
        return {"format": self.format, "shape": list(self.shape), "channels": channels, "bits": bits}

    def for_task(self, task: str) -> "Picture":
        if task != "segment":
            raise InputError(f"this is a picture, and {task} takes a graph")
        return self


def is_picture(path: str) -> bool:
    with contextlib.suppress(InputError), contextlib.closing(Source.open(path)) as source:
        return _format_of(source) is not None
    return False


def _format_of(source: Source) -> str | None:
    known = {**_MAGIC, "NPY": _NPY}
    return next((name for name, magic in known.items() if re.match(magic, source.magic, re.DOTALL)), None)


def read_picture(path: str) -> Picture:
    with contextlib.closing(Source.open(path)) as source:
        if (kind := _format_of(source)) is None:
            raise source.error(f"this is no picture that tpr reads: those are {', '.join(_MAGIC)} and .npy")
        with parsing(kind, source):
            pixels, shown = _from_numpy(source) if kind == "NPY" else _from_pillow(source, kind)
    if not pixels.size:
        raise source.error("the picture is empty")
    if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
        shown = np.asarray(np.isfinite(pixels).all(axis=-1))
        pixels = np.where(shown[..., None], pixels, 0)
    if shown is not None and shown.all():
        shown = None
    return Picture(source.name, kind.lower(), pixels, shown, tuple(source.notes))


def _from_numpy(source: Source) -> tuple[Vector, Vector | None]:
    array = np.lib.format.read_array(source.unpacked(), allow_pickle=False)
    if array.ndim == 3 and array.shape[-1] == 4 and array.dtype == np.uint8:
        return array[..., :3], array[..., 3] > 0
    has_channels = array.ndim == 4 or (array.ndim == 3 and array.shape[-1] in (1, 3))
    if array.dtype.kind not in "biuf" or array.ndim not in (2, 3, 4) or array.shape[3:] > (4,):
        raise source.error(
            "a picture is real numbers by [page,] row, column [and up to 4 channels], "
            f"not {array.dtype} of shape {array.shape}"
        )
    return (array if has_channels else array[..., None]), None


def _from_pillow(source: Source, kind: str) -> tuple[Vector, Vector | None]:
    pillow, sequence, operations = (
        library(f"PIL.{name}", "a picture", source, "pillow")
        for name in ("Image", "ImageSequence", "ImageOps")
    )
    try:
        image = pillow.open(source.unpacked(), formats=[kind])
    except pillow.UnidentifiedImageError:
        raise source.error(
            f"Pillow cannot open this {kind} file: it is damaged, or of a kind such as 64-bit or "
            "colour floats, which you can save as .npy"
        ) from None
    if image.mode in ("RGB", "RGBA") and ";16" in str(image.tile):
        source.note("Pillow keeps only the upper 8 bits of 16-bit colour; a .npy array keeps all")
    if kind != "TIFF" and getattr(image, "n_frames", 1) > 1:
        source.note(f"took the first of {image.n_frames} frames")
    pages = [
        _page(operations.exif_transpose(page))
        for page in (sequence.Iterator(image) if kind == "TIFF" else [image])
        if kind != "TIFF" or not page.tell() or not page.tag_v2.get(_SUBFILE_TYPE, 0) & _THUMBNAIL
    ]
    if len({(pixels.shape, pixels.dtype) for pixels, _ in pages}) > 1:
        raise source.error("its pages differ in size or in kind, so they make no volume")
    if len(pages) == 1:
        return pages[0]
    pixels, shown = map(np.stack, zip(*pages, strict=True))
    return pixels, shown


def _page(image: Any) -> tuple[Vector, Vector]:
    is_deep = image.mode[0] in "IF"
    if not is_deep:
        is_grey = image.mode in ("1", "L", "LA", "La")
        image = image.convert(("L" if is_grey else "RGB") + "A" * image.has_transparency_data)
    pixels = np.atleast_3d(np.asarray(image))
    if image.mode.endswith("A"):
        return pixels[..., :-1], pixels[..., -1] > 0
    return pixels, np.broadcast_to(True, pixels.shape[:-1])


def write_mask(mask: Vector, path: str) -> None:
    """White, or true, is the foreground."""
    if mask.ndim > 2 and path.lower().endswith(".png"):
        raise InputError(f"cannot write {path}: a volume's mask needs .tif or .npy")
    with replacing(path) as file:
        if path.lower().endswith(".npy"):
            return np.save(file, mask)
        pillow = library("PIL.Image", "a picture", Origin(path), "pillow")
        first, *others = map(pillow.fromarray, mask.reshape(-1, *mask.shape[-2:]) * np.uint8(255))
        if path.lower().endswith(".png"):
            return first.save(file, "PNG", compress_level=3)
        first.save(pages := io.BytesIO(), "TIFF", save_all=True, append_images=others)  # it reads back
        file.write(pages.getbuffer())
