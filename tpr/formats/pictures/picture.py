"""A picture in memory, and one as its file holds it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.formats.source import Origin
from tpr.kernels.runtime.allowance import free_memory

Box = tuple[slice, ...]
SPACE, CHANNEL, OTHER = "sco"  # the kinds of axis
MOST_CHANNELS, MOST_CELLS = 4, 1 << 40


@dataclass(frozen=True, eq=False)
class Outline:
    """All but the cells."""

    name: str
    format: str
    shape: tuple[int, ...]  # [page,] row, column
    channels: int
    bits: int
    notes: tuple[str, ...]
    spacing: tuple[float, ...] | None  # along each axis, if the file says so and they differ
    header: Any  # of a NIfTI file or a Zarr array, for its mask

    @property
    def n(self) -> int:
        return math.prod(self.shape)

    @property
    def m(self) -> int:
        """Arcs between neighbours."""
        return sum(2 * (self.n - self.n // size) for size in self.shape)

    @property
    def read_as(self) -> dict[str, Any]:
        found = {
            "format": self.format,
            "shape": list(self.shape),
            "channels": self.channels,
            "bits": self.bits,
        }
        return found | ({"spacing": list(self.spacing)} if self.spacing else {})

    def for_task(self, task: str) -> "Outline":
        if task != "segment":
            raise InputError(f"this is a picture, and {task} takes a graph")
        return self


@dataclass(frozen=True, eq=False)
class Picture(Outline):
    pixels: Vector  # [page,] row, column, channel
    shown: Vector | None  # false where it is transparent, or no number


def as_given(pixels: Vector) -> tuple[Vector, Vector | None]:
    return pixels, None


def with_alpha(pixels: Vector) -> tuple[Vector, Vector | None]:
    return pixels[..., :-1], pixels[..., -1] > 0


@dataclass(frozen=True)
class Stored:
    """An array that can be read in boxes, and what its axes and its values mean."""

    shape: tuple[int, ...]
    axes: str  # the kind of each
    read: Callable[[Box], Any]
    decode: Callable[[Vector], tuple[Vector, Vector | None]] = as_given  # to `pixels` and `shown`
    spacing: tuple[float, ...] | None = None  # for each axis
    grain: tuple[int, ...] | None = None  # the shape of the pieces that are packed together
    header: Any = None

    @classmethod
    def of_array(cls, array: Any, origin: Origin, **more: Any) -> "Stored":
        """Where nothing says what the axes are, a short last one holds channels."""
        has_alpha = array.ndim == 3 and array.shape[-1] == 4 and array.dtype == np.uint8
        has_channels = has_alpha or array.ndim == 4 or (array.ndim == 3 and array.shape[-1] in (1, 3))
        if (
            array.dtype.kind not in "biuf"
            or array.ndim not in (2, 3, 4)
            or array.shape[3:] > (MOST_CHANNELS,)
        ):
            raise origin.error(
                f"a picture is real numbers by [page,] row, column [and up to {MOST_CHANNELS} channels], "
                f"not {array.dtype} of shape {array.shape}"
            )
        axes = SPACE * (array.ndim - has_channels) + CHANNEL * has_channels
        return cls(array.shape, axes, array.__getitem__, with_alpha if has_alpha else as_given, **more)

    def of_space(self, values: Any) -> tuple[Any, ...]:
        return tuple(each for each, kind in zip(values, self.axes, strict=True) if kind == SPACE)

    def outline(self, origin: Origin, kind: str) -> Outline:
        shape = self.of_space(self.shape)
        if not math.prod(self.shape):
            raise origin.error("the picture is empty")
        if math.prod(shape) > MOST_CELLS:
            raise origin.error(f"its {math.prod(shape):,} cells are more than the limit of {MOST_CELLS:,}")
        others = [
            size for size, axis in zip(self.shape, self.axes, strict=True) if axis == OTHER and size > 1
        ]
        if others or not 2 <= len(shape) <= 3:
            what = f"a series of {others[0]:,} pictures" if others else f"{len(shape)} axes of space"
            raise origin.error(f"it holds {what}, and tpr cuts one picture or volume: save that alone")
        first = self.part((slice(0, 1),) * len(shape))[0]
        if first.dtype.kind not in "biuf" or first.shape[-1] > MOST_CHANNELS:
            raise origin.error(
                f"a picture is real numbers in up to {MOST_CHANNELS} channels, "
                f"not {first.dtype} in {first.shape[-1]}"
            )
        spacing = self.spacing and tuple(map(float, self.of_space(self.spacing)))
        if (
            not spacing
            or not all(0 < each < math.inf for each in spacing)
            or max(spacing) < 1.01 * min(spacing)
        ):
            spacing = None
        sizes = shape, first.shape[-1], 8 * first.itemsize
        return Outline(origin.name, kind.lower(), *sizes, tuple(origin.notes), spacing, self.header)

    def part(self, box: Box) -> tuple[Vector, Vector | None]:
        """The pixels of a box in space, and which are shown."""
        along = iter(box)
        block = np.asarray(
            self.read(tuple(next(along) if kind == SPACE else slice(None) for kind in self.axes))
        )
        block = block.transpose(sorted(range(block.ndim), key=lambda axis: self.axes[axis] != SPACE))
        block = block.astype(block.dtype.newbyteorder("="), copy=False)
        pixels, shown = self.decode(block.reshape(*block.shape[: len(box)], -1))
        if pixels.dtype.kind == "f" and not np.isfinite(pixels).all():
            shown = np.asarray(np.isfinite(pixels).all(axis=-1) & (True if shown is None else shown))
            pixels = np.where(shown[..., None], pixels, 0)
        return pixels, None if shown is None or shown.all() else shown

    def whole(self, origin: Origin, kind: str) -> Picture:
        outline = self.outline(origin, kind)
        if (size := outline.n * outline.channels * outline.bits // 8) > 1 << 27 and 2 * size > free_memory():
            raise origin.error(f"its {outline.n:,} cells take {size >> 20:,} MiB, more than memory allows")
        pixels, shown = self.part((slice(None),) * len(outline.shape))
        return Picture(**vars(outline), pixels=pixels, shown=shown)
