"""Writes a mask, whole or not at all. One that is a Dask array is never in memory at once."""

import gzip
import io
import itertools
import math
import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.files import check_writable, replacing, replacing_folder
from tpr.formats.libraries import library
from tpr.formats.pictures import nifti, zarrs
from tpr.formats.source import Origin

MASK_ENDINGS = (".png", ".tif", ".tiff", ".npy", ".zarr", ".nii", ".nii.gz")
_SLAB_CELLS = 1 << 25
_ZARR_SIDE = 256


def ending_of(path: Any) -> str | None:
    return next((each for each in MASK_ENDINGS if str(path).rstrip(os.sep).lower().endswith(each)), None)


def check_mask_path(path: str, axes: int = 2) -> None:
    if axes > 2 and ending_of(path) == ".png":
        raise InputError(f"cannot write {path}: a volume's mask needs .tif or .npy, .zarr or .nii")
    if ending_of(path) != ".zarr":
        return check_writable(path)
    library("zarr", "a Zarr array", Origin(path))
    if os.path.exists(path) and not (zarrs.is_array(path) or (os.path.isdir(path) and not os.listdir(path))):
        raise InputError(f"cannot write {path}: it exists, and is no Zarr array")
    check_writable(os.path.realpath(path) + ".new", path)


def write_mask(mask: Any, path: str, header: Any = None) -> None:
    """White, true or 1 is the foreground. A NIfTI or Zarr mask lies where the volume of `header` does."""
    check_mask_path(path, mask.ndim)
    if (ending := ending_of(path)) == ".zarr":
        return _write_zarr(mask, path, header.attributes() if isinstance(header, zarrs.Placement) else {})
    header = None if isinstance(header, zarrs.Placement) else header
    with replacing(path) as file:
        if ending == ".npy":
            np.lib.format.write_array_header_1_0(
                file, {"descr": "|b1", "fortran_order": False, "shape": mask.shape}
            )
            file.writelines(slab.tobytes() for slab in _slabs(mask))
        elif ending == ".png":
            write_png(_here(mask) * np.uint8(255), file, path)
        elif ending == ".nii":
            nifti.write(_here(mask), header, file, Origin(path))
        elif ending == ".nii.gz":
            with gzip.GzipFile("", "wb", 3, file) as packed:
                nifti.write(_here(mask), header, packed, Origin(path))  # type: ignore[arg-type]
        else:
            _write_tiff(mask, file, path)


def write_png(pixels: Vector, file: IO[bytes], path: str) -> None:
    library("PIL.Image", "a picture", Origin(path), "pillow").fromarray(pixels).save(
        file, "PNG", compress_level=3
    )


def _here(mask: Any) -> Vector:
    return np.asarray(mask if isinstance(mask, np.ndarray) else mask.compute(scheduler="synchronous"))


def _slabs(mask: Any) -> Iterator[Vector]:
    step = max(_SLAB_CELLS // math.prod(mask.shape[1:]), 1)
    return (_here(mask[begin : begin + step]) for begin in range(0, len(mask), step))


def _write_tiff(mask: Any, file: IO[bytes], path: str) -> None:
    slabs = _slabs(mask) if mask.ndim == 3 else [_here(mask)[None]]
    pages = (page * np.uint8(255) for page in itertools.chain.from_iterable(slabs))
    target = file if file.seekable() else io.BytesIO()
    with library("tifffile", "a TIFF file", Origin(path)).TiffWriter(
        target, bigtiff=mask.size > 2**31
    ) as writer:
        writer.write(pages, shape=mask.shape, dtype=np.uint8, photometric="minisblack")
    if isinstance(target, io.BytesIO):
        file.write(target.getbuffer())


def _write_zarr(mask: Any, path: str, attributes: dict[str, Any]) -> None:
    zarr, is_here = library("zarr", "a Zarr array", Origin(path)), isinstance(mask, np.ndarray)
    chunks = tuple(min(size, _ZARR_SIDE) for size in mask.shape) if is_here else mask.chunksize
    with replacing_folder(path) as draft:
        names = attributes.get("_ARRAY_DIMENSIONS") if int(zarr.__version__.split(".")[0]) > 2 else None
        more = {"dimension_names": names} if names else {}
        target = zarr.open_array(
            str(draft), mode="w", shape=mask.shape, chunks=chunks, dtype="u1", fill_value=0, **more
        )
        target.attrs.update(attributes)
        if is_here:
            target[...] = mask
        else:
            mask.astype(np.uint8).rechunk(chunks).store(target, lock=False, scheduler="synchronous")
