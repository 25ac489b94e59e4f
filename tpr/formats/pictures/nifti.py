"""NIfTI volumes, through nibabel. The axes stay in the file's order, and the values are scaled as it says."""

from typing import IO, Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.formats.libraries import library
from tpr.formats.pictures.picture import CHANNEL, OTHER, SPACE, Stored, as_given, with_alpha
from tpr.formats.source import Origin, Source


def stored(source: Source) -> Stored:
    nibabel = library("nibabel", "a NIfTI file", source)
    kind = nibabel.Nifti2Image if source.magic[4:7] == b"n+2" else nibabel.Nifti1Image
    image = kind.from_bytes(source.seekable().read())
    array, decode = np.asarray(image.dataobj), as_given
    # After three axes of space comes time, and then the parts of a vector.
    axes = "".join(SPACE * (at < 2 or size > 1) or OTHER for at, size in enumerate(array.shape[:3]))
    axes += (OTHER + CHANNEL + OTHER * 2)[: max(array.ndim - 3, 0)]
    spacing = (*image.header.get_zooms(), 0)
    if names := array.dtype.names:
        array, axes = np.stack([array[each] for each in names], axis=-1), axes + CHANNEL
        decode = with_alpha if "A" in names else as_given
    return Stored(array.shape, axes, array.__getitem__, decode, spacing[: array.ndim], header=image.header)


def write(mask: Vector, header: Any, file: IO[bytes], origin: Origin) -> None:
    """In the place of the volume that has this header, if there is one."""
    nibabel = library("nibabel", "a NIfTI file", origin)
    shape = mask.shape if header is None else header.get_data_shape()[:3]
    kind = nibabel.Nifti2Image if max(shape) >= 2**15 else nibabel.Nifti1Image
    image = kind(
        mask.reshape(shape).astype(np.uint8), np.eye(4) if header is None else header.get_best_affine()
    )
    if header is not None:
        image.header.set_xyzt_units(header.get_xyzt_units()[0])
    file.write(image.to_bytes())
