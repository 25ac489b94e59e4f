"""Zarr arrays, and OME-Zarr images at their full resolution."""

import math
import os
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.formats.libraries import library
from tpr.formats.pictures.picture import CHANNEL, OTHER, SPACE, Stored
from tpr.formats.source import Origin

LARGEST_CHUNK = 1 << 31  # bytes, unpacked
_STEPS = "coordinateTransformations"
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


class Placement(NamedTuple):
    """Of a volume's axes of space, for its mask."""

    axes: list[dict[str, Any]]
    scale: list[float] | None = None
    shift: list[float] | None = None

    def attributes(self) -> dict[str, Any]:
        """In OME-Zarr's words; and in those of xarray and Neuroglancer, which know them on an array."""
        named = {"_ARRAY_DIMENSIONS": [each["name"] for each in self.axes]}
        if self.scale is None:
            return named
        steps = [{"type": "scale", "scale": self.scale}, {"type": "translation", "translation": self.shift}]
        units = [
            f"{size} {axis.get('unit', '')}".strip() for size, axis in zip(self.scale, self.axes, strict=True)
        ]
        return named | {"axes": self.axes, _STEPS: steps, "dimension_units": units}


def is_zarr(path: Any) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in ("zarr.json", ".zarray", ".zgroup"))


def _open(path: str, origin: Origin) -> Any:
    zarr = library("zarr", "a Zarr array", origin)
    if zarr.__version__.startswith("2.") and os.path.isfile(os.path.join(path, "zarr.json")):
        raise origin.error(
            f"this is Zarr of format 3, which zarr {zarr.__version__} cannot read: "
            "install zarr 3, on Python 3.11 or later"
        )
    return zarr.open(os.fspath(path), mode="r")


def is_array(path: str) -> bool:
    """And no group, which may hold anything."""
    try:
        return hasattr(_open(path, Origin(path)), "shape")
    except (OSError, ValueError, KeyError, TypeError):
        return False


def stored(path: str, origin: Origin) -> Stored:
    node, scales = _open(path, origin), None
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
    if math.prod(node.chunks) * node.dtype.itemsize > LARGEST_CHUNK:
        raise origin.error(
            f"its chunks of {node.chunks} are larger than the limit of {LARGEST_CHUNK >> 30} GiB"
        )
    axes, steps = _axes_and_steps(node, scales)
    kinds = [_KINDS.get(str(each.get("type") or each["name"]).lower(), SPACE) for each in axes]
    has_scale = bool(scales or steps)
    if not has_scale and set(kinds) <= {SPACE}:
        plain = Stored.of_array(node, origin, grain=node.chunks)
        return replace(plain, header=Placement(list(plain.of_space(axes))) if axes else None)
    for at in [at for at, kind in enumerate(kinds) if kind == SPACE][:-2]:
        kinds[at] = SPACE if node.shape[at] > 1 else OTHER
    scale, shift = _composed(steps, np.ones(node.ndim), np.zeros(node.ndim))
    spacing = tuple(_in_one_unit(scale, axes, kinds, origin))
    whole = Stored(node.shape, "".join(kinds), node.__getitem__, spacing=spacing, grain=node.chunks)
    parts = (axes, scale.tolist(), shift.tolist()) if has_scale else (axes,)
    return replace(whole, header=Placement(*(list(whole.of_space(each)) for each in parts)))


def _multiscales(group: Any) -> Any:
    attributes = group.attrs.get("ome", group.attrs)
    return next(iter(attributes.get("multiscales", ())), None)


def _axes_and_steps(array: Any, scales: Any) -> tuple[list[dict[str, Any]], list[Any]]:
    """As OME-Zarr has them. From version 0.6, the axes are those of the system that the steps lead to."""
    if not scales:
        named = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(
            getattr(array, "metadata", 0), "dimension_names", 0
        )
        axes, steps = array.attrs.get("axes") if _STEPS in array.attrs else named, array.attrs.get(_STEPS, [])
    elif systems := scales.get("coordinateSystems"):
        steps = scales["datasets"][0][_STEPS]
        wanted = steps[-1].get("output")
        wanted = wanted.get("name") if isinstance(wanted, dict) else wanted
        axes = next((each for each in systems if each["name"] == wanted), systems[0])["axes"]
    else:
        axes = scales.get("axes", "tczyx")  # the first versions name none
        steps = [*scales["datasets"][0].get(_STEPS, ()), *scales.get(_STEPS, ())]
    return [each if isinstance(each, dict) else {"name": str(each)} for each in axes or ()], steps


def _composed(steps: list[Any], scale: Any, shift: Any) -> tuple[Any, Any]:
    for step in steps:
        scale, shift = _composed(step.get("transformations", []), scale, shift)
        scale, shift = scale * step.get("scale", 1), shift * step.get("scale", 1) + step.get("translation", 0)
    return scale, shift


def _in_one_unit(scale: Any, axes: list[dict[str, Any]], kinds: list[str], origin: Origin) -> Any:
    units = {at: each.get("unit") for at, each in enumerate(axes) if kinds[at] == SPACE}
    if len(set(units.values())) == 1:
        return scale
    if not set(units.values()) <= _METRES.keys():
        raise origin.error(f"tpr cannot compare the axes' units: {', '.join(map(str, units.values()))}")
    sizes = np.array([_METRES.get(str(units.get(at)), 1) for at in range(len(axes))])
    return scale * sizes / sizes[max(units)]
