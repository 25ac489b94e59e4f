"""Turns a caller's arrays into the checked costs of a grid, without copying those that kernels can read."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, as_numbers, exact_sum, is_masked, readable
from tpr.core.errors import InputError
from tpr.core.graph import check_size
from tpr.kernels.grids.costs import BACKWARD, BOTH, FORWARD, Costs, Link
from tpr.kernels.primitives.arcs import frozen

Reader = Callable[[Any], Any]


class Checked(NamedTuple):
    costs: Costs
    greatest: list[float]  # of each link
    fits_kernels: bool  # false where an integer would be rounded beside floats


def checked_costs(source_caps: Any, sink_caps: Any, neighbor_caps: Any, mask: Any = None) -> Checked:
    source, sink = readable(source_caps, "source_caps", masked=0), readable(sink_caps, "sink_caps", masked=0)
    require_one_shape(source, sink)
    check_size(source.size + 2, 0)
    links = tuple(links_of(neighbor_caps, source.shape))
    fits = fits_kernels([source, sink, *(link.caps for link in links)])
    costs = Costs(
        *of_one_type(source, sink, fits), links, mask_of(mask, source.shape, source_caps, sink_caps)
    )
    return Checked(costs, [greatest_cost(costs, link) for link in links], fits)


def require_one_shape(source: Any, sink: Any) -> None:
    if source.shape != sink.shape or source.ndim == 0:
        raise InputError(
            f"source_caps and sink_caps must be arrays of one shape, not {source.shape} and {sink.shape}"
        )


def of_one_type(source: Vector, sink: Vector, fits: bool = True) -> tuple[Vector, Vector]:
    common = np.result_type(source, sink) if fits or source.dtype == sink.dtype else object
    if source.dtype.kind != sink.dtype.kind and fits:
        common = np.float64
    return frozen(source.astype(common, copy=False)), frozen(sink.astype(common, copy=False))


def fits_kernels(arrays: list[Vector]) -> bool:
    return all(each.dtype.kind == "i" for each in arrays) or not any(map(is_huge, arrays))


def is_huge(array: Vector) -> bool:
    if array.dtype != np.int64:
        return array.dtype.kind == "O"
    return bool(max(-int(array.min(initial=0)), array.max(initial=0)) >= EXACT_IN_FLOAT)


def mask_of(mask: Any, shape: tuple[int, ...], *terminals: Any) -> Vector | None:
    kept = [~np.ma.getmaskarray(each) for each in terminals if is_masked(each)]
    if mask is not None:
        kept.append(as_numbers(mask, "mask", masked=0) != 0)
        if kept[-1].shape != shape:
            raise InputError(f"the mask must have the grid's shape, {shape}, not {kept[-1].shape}")
    return frozen(np.ascontiguousarray(np.logical_and.reduce(kept))) if kept else None


def link_caps(given: Any) -> Vector:
    return frozen(readable(given, "neighbor_caps", masked=0))


def links_of(neighbor_caps: Any, shape: tuple[int, ...], read: Reader = link_caps) -> Iterator[Link]:
    """Without those that no cell has."""
    given = (_by_offset if isinstance(neighbor_caps, Mapping) else _by_axis)(neighbor_caps, shape, read)
    return (link for link in given if link.fits(shape))


def _by_axis(neighbor_caps: Any, shape: tuple[int, ...], read: Reader) -> Iterator[Link]:
    scalar = not isinstance(neighbor_caps, (list, tuple)) and np.ndim(neighbor_caps) == 0
    per_axis = [neighbor_caps] * len(shape) if scalar else list(neighbor_caps)
    if len(per_axis) != len(shape):
        raise InputError(
            f"neighbor_caps must be a number, {len(shape)} arrays (one for each axis) or a dict by offset"
        )
    for axis, given in enumerate(per_axis):
        caps = read(given)
        wanted = tuple(max(size - (each == axis), 0) for each, size in enumerate(shape))
        if caps.ndim and caps.shape != wanted:
            raise InputError(f"neighbor_caps[{axis}] must have shape {wanted}, not {caps.shape}")
        yield Link(tuple(int(each == axis) for each in range(len(shape))), caps, BOTH)


def _by_offset(neighbor_caps: Mapping[Any, Any], shape: tuple[int, ...], read: Reader) -> Iterator[Link]:
    for key, given in neighbor_caps.items():
        try:
            offset = tuple(map(operator.index, key if isinstance(key, tuple) else (key,)))
        except TypeError:
            offset = ()
        if len(offset) != len(shape) or not any(offset):
            raise InputError(f"an offset must be {len(shape)} whole numbers, not all zero; {key!r} is not")
        is_pair = isinstance(given, tuple) or (
            isinstance(given, list) and len(given) == 2 and np.shape(given[0]) == shape
        )
        if is_pair and len(given) != 2:
            raise InputError(
                f"neighbor_caps[{key!r}] must be a number, an array, or a pair (forward, backward)"
            )
        for ways, each in zip((FORWARD, BACKWARD), given, strict=True) if is_pair else [(BOTH, given)]:
            caps = read(each)
            if caps.ndim and caps.shape != shape:
                raise InputError(
                    f"neighbor_caps[{key!r}] must be a number or have shape {shape}, not {caps.shape}"
                )
            yield Link(offset, caps, ways)


def greatest_cost(costs: Costs, link: Link, origin: Any = 0) -> Any:
    """Among the pairs that take part. `origin` is the place of the first cell, for a message."""
    joined = costs.joined(link) if link.caps.ndim else True
    first = np.add(origin, [box.start for box in link.tails(costs.shape)])
    return greatest_of(link.inside(costs.shape), joined, first, link.offset)


def greatest_of(caps: Vector, joined: Any, first: Vector, offset: tuple[int, ...]) -> Any:
    """Of a box of cells from `first` on. Refuses a cost below zero."""
    if not caps.min(initial=0, where=joined) >= 0:
        place = np.unravel_index((~(caps >= 0) & joined).argmax(), caps.shape) if caps.ndim else ()
        cell = first + (place or 0)
        raise InputError(
            f"the cells {tuple(cell.tolist())} and {tuple((cell + offset).tolist())} have neighbor_caps "
            f"{caps[place]}, but that must be zero or more"
        )
    greatest = caps.max(initial=0, where=joined)
    return greatest.item() if isinstance(greatest, np.generic) else greatest


def cell_at(position: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(position, shape)))


def refuse_bad_costs(name: str, caps: Vector, cells: Vector | None, shape: tuple[int, ...]) -> None:
    """For the terminal costs of these cells, or of all."""
    if caps.dtype.kind != "i" and (bad := ~(caps.ravel().astype(np.float64, copy=False) > -math.inf)).any():
        cell = cell_at(int(bad.argmax() if cells is None else cells[bad.argmax()]), shape)
        raise InputError(
            f"the cell {cell} has {name} {caps.flat[bad.argmax()]}, but a cost must be above -inf"
        )


def checked_value(value: Any) -> Any:
    if abs(value) > INT64_MAX if isinstance(value, int) else not math.isfinite(value):
        raise InputError("the least cost is too large: it does not fit 64 bits")
    return value


def is_paid(link: Link, near: Vector, far: Vector) -> Vector:
    """By the labels of its tails and its heads."""
    paid: Vector = (far > near) & bool(link.ways & FORWARD) | (far < near) & bool(link.ways & BACKWARD)
    return paid


def terms_of(costs: Costs, labels: Vector) -> list[Vector]:
    """What the cells pay, and then what each link's pairs do."""
    paid = np.where(labels, costs.source, costs.sink)
    terms = [paid if costs.mask is None else paid[costs.mask]]
    for link in costs.links:
        near, far = labels[link.tails(costs.shape)], labels[link.heads(costs.shape)]
        caps = np.broadcast_to(link.inside(costs.shape), near.shape)
        terms.append(caps[is_paid(link, near, far) & costs.joined(link)])
    return terms


def cost_of(costs: Costs, labels: Vector) -> Any:
    terms = terms_of(costs, labels)
    if all(each.dtype.kind == "f" or not is_huge(each) for each in terms) and costs.is_float:
        return checked_value(exact_sum(np.concatenate(terms, axis=None, dtype=np.float64)))
    paid = np.concatenate(terms, axis=None, dtype=object).tolist()
    has_floats = costs.is_float or float in set(map(type, paid))
    return checked_value(float(sum(map(Fraction, paid))) if has_floats else sum(paid))
