"""Turns a caller's arrays into the checked costs of a grid, without copying those that kernels can read."""

import math
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, as_numbers, exact_sum, is_masked, readable
from tpr.core.errors import InputError
from tpr.core.graph import check_size
from tpr.kernels.grids.costs import BACKWARD, BOTH, FORWARD, Costs, Link
from tpr.kernels.primitives.arcs import frozen


class Checked(NamedTuple):
    costs: Costs
    greatest: list[float]  # of each link
    fits_kernels: bool  # false where an integer would be rounded beside floats


def checked_costs(source_caps: Any, sink_caps: Any, neighbor_caps: Any, mask: Any = None) -> Checked:
    source, sink = readable(source_caps, "source_caps", masked=0), readable(sink_caps, "sink_caps", masked=0)
    if source.shape != sink.shape or source.ndim == 0:
        raise InputError(
            f"source_caps and sink_caps must be arrays of one shape, not {source.shape} and {sink.shape}"
        )
    check_size(source.size + 2, 0)
    links = tuple(links_of(neighbor_caps, source.shape))
    fits = fits_kernels([source, sink, *(link.caps for link in links)])
    common = np.result_type(source, sink) if fits or source.dtype == sink.dtype else object
    if source.dtype.kind != sink.dtype.kind and fits:
        common = np.float64
    source, sink = (frozen(each.astype(common, copy=False)) for each in (source, sink))
    costs = Costs(source, sink, links, _mask_of(mask, source.shape, source_caps, sink_caps))
    return Checked(costs, [greatest_cost(costs, link) for link in links], fits)


def fits_kernels(arrays: list[Vector]) -> bool:
    return all(each.dtype.kind == "i" for each in arrays) or not any(map(_is_huge, arrays))


def _is_huge(array: Vector) -> bool:
    if array.dtype != np.int64:
        return array.dtype.kind == "O"
    return bool(max(-int(array.min(initial=0)), array.max(initial=0)) >= EXACT_IN_FLOAT)


def _mask_of(mask: Any, shape: tuple[int, ...], *terminals: Any) -> Vector | None:
    kept = [~np.ma.getmaskarray(each) for each in terminals if is_masked(each)]
    if mask is not None:
        kept.append(as_numbers(mask, "mask", masked=0) != 0)
        if kept[-1].shape != shape:
            raise InputError(f"the mask must have the grid's shape, {shape}, not {kept[-1].shape}")
    return frozen(np.ascontiguousarray(np.logical_and.reduce(kept))) if kept else None


def links_of(neighbor_caps: Any, shape: tuple[int, ...]) -> Iterator[Link]:
    """Without those that no cell has."""
    given = (
        _by_offset(neighbor_caps, shape)
        if isinstance(neighbor_caps, Mapping)
        else _by_axis(neighbor_caps, shape)
    )
    for link in given:
        if all(abs(step) < size for step, size in zip(link.offset, shape, strict=True)):
            yield link._replace(caps=frozen(link.caps))


def _by_axis(neighbor_caps: Any, shape: tuple[int, ...]) -> Iterator[Link]:
    scalar = not isinstance(neighbor_caps, (list, tuple)) and np.ndim(neighbor_caps) == 0
    per_axis = [neighbor_caps] * len(shape) if scalar else list(neighbor_caps)
    if len(per_axis) != len(shape):
        raise InputError(
            f"neighbor_caps must be a number, {len(shape)} arrays (one for each axis) or a dict by offset"
        )
    for axis, given in enumerate(per_axis):
        caps = readable(given, "neighbor_caps", masked=0)
        wanted = tuple(max(size - (each == axis), 0) for each, size in enumerate(shape))
        if caps.ndim and caps.shape != wanted:
            raise InputError(f"neighbor_caps[{axis}] must have shape {wanted}, not {caps.shape}")
        yield Link(tuple(int(each == axis) for each in range(len(shape))), caps, BOTH)


def _by_offset(neighbor_caps: Mapping[Any, Any], shape: tuple[int, ...]) -> Iterator[Link]:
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
            caps = readable(each, "neighbor_caps", masked=0)
            if caps.ndim and caps.shape != shape:
                raise InputError(
                    f"neighbor_caps[{key!r}] must be a number or have shape {shape}, not {caps.shape}"
                )
            yield Link(offset, caps, ways)


def greatest_cost(costs: Costs, link: Link) -> Any:
    """Among the pairs that take part, which must have no cost below zero."""
    caps, joined = link.inside(costs.shape), costs.joined(link) if link.caps.ndim else True
    if not caps.min(initial=0, where=joined) >= 0:
        bad = np.broadcast_to(~(caps >= 0) & joined, costs.source[link.tails(costs.shape)].shape)
        place = np.unravel_index(bad.argmax(), bad.shape)
        cell = tuple(
            int(index) + box.start for index, box in zip(place, link.tails(costs.shape), strict=True)
        )
        other = tuple(map(operator.add, cell, link.offset))
        cost = caps[place] if caps.ndim else caps
        raise InputError(
            f"the cells {cell} and {other} have neighbor_caps {cost}, but that must be zero or more"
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


def cost_of(costs: Costs, labels: Vector) -> Any:
    paid = np.where(labels, costs.source, costs.sink)
    terms = [paid if costs.mask is None else paid[costs.mask]]
    for link in costs.links:
        near, far = labels[link.tails(costs.shape)], labels[link.heads(costs.shape)]
        is_paid = (far > near) & bool(link.ways & FORWARD) | (far < near) & bool(link.ways & BACKWARD)
        terms.append(np.broadcast_to(link.inside(costs.shape), near.shape)[is_paid & costs.joined(link)])
    if all(each.dtype.kind == "f" or not _is_huge(each) for each in terms) and costs.is_float:
        return checked_value(exact_sum(np.concatenate(terms, axis=None, dtype=np.float64)))
    paid = np.concatenate(terms, axis=None, dtype=object).tolist()
    has_floats = costs.is_float or float in set(map(type, paid))
    return checked_value(float(sum(map(Fraction, paid))) if has_floats else sum(paid))
