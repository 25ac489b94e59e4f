"""Zarr arrays, and OME-Zarr images at their full resolution."""

import os
from typing import Any

import numpy as np

from tpr.formats.libraries import library
from tpr.formats.pictures.picture import CHANNEL, OTHER, SPACE, Stored
from tpr.formats.source import Origin

_KINDS = {"c": CHANNEL, "channel": CHANNEL, "band": CHANNEL, "t": OTHER, "time": OTHER}
_METRES = {
    f"{prefix}meter": 10.0**power
    for prefix, power in {
        "pico": -12,
        "nano": -9,
        "micro": -6,
        "milli": -3,
        "centi": -2,
        "": 0,
        "kilo": 3,
    }.items()
} | {"angstrom": 1e-10}


def is_zarr(path: Any) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in ("zarr.json", ".zarray", ".zgroup"))


def is_array(path: str) -> bool:
    """And no group, which may hold anything."""
    try:
        return hasattr(library("zarr", "a Zarr array", Origin(path)).open(path, mode="r"), "shape")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def stored(path: str, origin: Origin) -> Stored:
    node, scales = library("zarr", "a Zarr array", origin).open(os.fspath(path), mode="r"), None
    inside = ""
    while not hasattr(node, "shape"):
        if scales := _multiscales(node):
            node = node[scales["datasets"][0]["path"]]
            break
        if len(names := sorted(each for each in node if each != "OME")) != 1:
            example = os.path.join(origin.name, inside, names[0]) if names else None
            raise origin.error(
                f"this Zarr group holds {', '.join(names[:9])}: name one, such as {example}"
                if names
                else "this Zarr group holds no array"
            )
        node, inside = node[names[0]], os.path.join(inside, names[0])
    named = node.attrs.get("_ARRAY_DIMENSIONS") or getattr(
        getattr(node, "metadata", None), "dimension_names", None
    )
    if not scales and not {str(each).lower() for each in named or ()} & _KINDS.keys():
        return Stored.of_array(node, origin, grain=node.chunks)
    axes: Any = scales.get("axes", "tczyx") if scales else named  # the first versions name none
    names = [each.get("type") or each["name"] if isinstance(each, dict) else str(each) for each in axes]
    kinds = [_KINDS.get(each.lower(), SPACE) for each in names]
    for at in [at for at, kind in enumerate(kinds) if kind == SPACE][:-2]:
        kinds[at] = SPACE if node.shape[at] > 1 else OTHER
    spacing = tuple(_spacing(scales, node.ndim, origin)) if scales else None
    return Stored(node.shape, "".join(kinds), node.__getitem__, spacing=spacing, grain=node.chunks)


def _multiscales(group: Any) -> Any:
    attributes = group.attrs.get("ome", group.attrs)
    return next(iter(attributes.get("multiscales", ())), None)


def _spacing(scales: Any, count: int, origin: Origin) -> Any:
    spacing, axes = np.ones(count), scales.get("axes", ())
    for holder in (scales["datasets"][0], scales):
        for step in holder.get("coordinateTransformations", ()):
            spacing *= step.get("scale", 1)
    units = {
        at: each.get("unit")
        for at, each in enumerate(axes)
        if isinstance(each, dict) and each.get("type") == "space"
    }
    if len(set(units.values())) > 1:
        if not set(units.values()) <= _METRES.keys():
            raise origin.error(f"tpr cannot compare the axes' units: {', '.join(map(str, units.values()))}")
        sizes = np.array([_METRES[str(each)] for each in units.values()])
        spacing[list(units)] *= sizes / sizes[-1]
    return spacing
