"""Turns whatever array-like a caller has into the compact, checked arrays that kernels take."""

import contextlib
import itertools
import math
import numbers
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpr.core import device
from tpr.core.errors import InputError
from tpr.kernels.runtime.tuning import tuning

Vector = NDArray[Any]

INT32_MAX = 2**31 - 1
INT64_MAX = 2**63 - 1
EXACT_IN_FLOAT = 2**53
_MOST_CANCELLING = 10_000  # negative terms, to their sum, up to which numpy's sum is accurate enough
_CACHED_ITEMS = 1 << 16
_ITEMS_PER_THREAD = 1 << 18


def is_masked(values: Any) -> bool:
    """Whether any entry is. Without numpy.ma loaded there is no such array, and loading it takes time."""
    if "numpy.ma" not in sys.modules:
        return False
    if isinstance(values, (list, tuple)):
        kinds = set(map(type, values))
        return any(issubclass(kind, (list, tuple, np.ma.MaskedArray)) for kind in kinds) and any(
            map(is_masked, values)
        )
    return isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values)


def as_numbers(values: Any, what: str, masked: int | None = None) -> Vector:
    """An array of any shape that holds real numbers. No integer is rounded.

    A masked entry is refused, unless the whole is one masked array and `masked` is given to stand for it.
    """
    if is_masked(values):
        if masked is None or not isinstance(values, np.ndarray):
            raise InputError(
                f"{what} must have no masked entries" + ", or be one masked array" * (masked is not None)
            )
        values = np.ma.filled(values, masked)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "f" and not hasattr(values, "dtype") and _has_huge(array):
            array = np.asarray(values, dtype=object)
    except (ValueError, TypeError):
        raise InputError(f"{what} must be an array of numbers with rows of equal length") from None
    if array.dtype.kind == "O" and all(isinstance(each, (numbers.Number, np.bool_)) for each in array.flat):
        return _from_objects(array, what)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers, not {array.dtype}")
    return array


def readable(values: Any, what: str, masked: int | None = None) -> Vector:
    """Contiguous int32, int64, float32 or float64; or objects, for huge integers beside infinity."""
    array = as_numbers(values, what, masked)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "u" and size == 8 and array.max(initial=0) > INT64_MAX:
        raise InputError(f"{what} holds {array.max()}, which does not fit 64 bits")
    narrow = size < 4 or (size == 4 and kind != "u")
    wanted = object if kind == "O" else f"{'f' if kind == 'f' else 'i'}{4 if narrow else 8}"
    return np.asarray(array, wanted, order="C")


def chain_ends(links: Vector) -> Vector:
    """Where following the links leads: to one that is its own, or else to some member of a cycle."""
    for _ in range(len(links).bit_length()):
        if np.array_equal(links, links := links[links]):
            break
    return links


def _has_huge(array: Vector) -> bool:
    return bool((np.isfinite(array) & (np.abs(array) >= EXACT_IN_FLOAT)).any())


def _from_objects(array: Vector, what: str) -> Vector:
    """Stays an object array only for huge integers beside infinity, which no numpy type holds."""
    whole = [each for each in array.flat if isinstance(each, (numbers.Integral, np.bool_))]
    infinite = sum(each == math.inf for each in array.flat)
    try:
        if len(whole) + infinite < array.size:
            return array.astype(np.float64)
        largest = int(np.abs(np.array(whole, np.int64).astype(object)).max(initial=0))
    except (OverflowError, TypeError):
        raise InputError(f"{what} must be real numbers that fit 64 bits") from None
    if infinite and largest >= EXACT_IN_FLOAT:
        return array
    return array.astype(np.float64 if infinite else np.int64)


def in_seconds(values: Any) -> Any:
    """Spans of time as numbers; anything else as it is."""
    if isinstance(values, (list, tuple)) and values and hasattr(values[0], "total_seconds"):
        if not all(hasattr(each, "total_seconds") for each in values):
            raise InputError("the weights mix spans of time with plain numbers")
        values = np.array(values, "m8[us]")
    if getattr(getattr(values, "dtype", None), "kind", "") != "m":
        return values
    seconds = np.asanyarray(values) / np.timedelta64(1, "s")
    return seconds.astype(np.int64) if (seconds == seconds // 1).all() else seconds


def stored_entries(matrix: Any) -> Any:
    """Of a sparse matrix, listed. The zeros that fill its blocks are none."""
    if getattr(matrix, "format", None) != "bsr":
        return matrix.tocoo()
    (entries := matrix.tocoo(copy=True)).eliminate_zeros()
    return entries


def nonzero_entries(matrix: Vector) -> tuple[Vector, ...]:
    """Where a dense matrix has an entry: NaN is none."""
    return np.nonzero((matrix != 0) & (matrix == matrix))


def as_vector(values: Any, what: str) -> Vector:
    array = as_numbers(values, what)
    if array.ndim != 1:
        raise InputError(f"{what} must be one-dimensional, but has shape {array.shape}")
    return array


def in_shares(count: int, work: Callable[[int, int], Any]) -> list[Any]:
    """`work(begin, end)` over shares of a range, on all threads: numpy's loops release the GIL."""
    if (
        count < 2 * _ITEMS_PER_THREAD
        or (threads := min(device.thread_count(), count // _ITEMS_PER_THREAD)) == 1
    ):
        return [work(0, count)]
    from concurrent.futures import ThreadPoolExecutor

    bounds = [count * i // threads for i in range(threads + 1)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work, *share) for share in itertools.pairwise(bounds[1:])]
        return [work(0, bounds[1]), *(other.result() for other in others)]


def narrow(values: Vector) -> tuple[Vector, int, int]:
    """A copy of integers as int32, with their least and greatest. It is garbage if those do not fit."""
    if len(values) < tuning.narrow_from:
        extremes = (int(values[values.argmin()]), int(values[values.argmax()])) if len(values) else (0, 0)
        return values.astype(np.int32), *extremes
    copy = np.empty(len(values), np.int32)
    is_plain = values.dtype == np.int64 and values.flags.c_contiguous and values.flags.aligned
    # To start the backend would take longer than numpy does.
    if is_plain and (run := device.started_cpu()):
        from tpr.kernels.primitives.narrowing import narrow_into

        with device.tpr_errors(), run:
            return copy, *narrow_into(copy, values)

    def convert(begin: int, end: int) -> tuple[int, int]:
        # Block by block, so that the values cross the memory bus once.
        least, greatest = INT64_MAX, -INT64_MAX
        for start in range(begin, end, _CACHED_ITEMS):
            block = values[start : min(start + _CACHED_ITEMS, end)]
            copy[start : start + len(block)] = block
            least, greatest = min(least, int(block.min())), max(greatest, int(block.max()))
        return least, greatest

    shares = in_shares(len(values), convert)
    return copy, min(low for low, _ in shares), max(high for _, high in shares)


def as_ids(values: Any, what: str) -> tuple[Vector, int]:
    """Vertex numbers as a read-only int32 array, and the greatest of them (-1 if there is none)."""
    if (span := span_of(values)) is None or values.dtype != np.int32:
        array = as_vector(values, what)
        if array.dtype.kind in "fO":
            array = array.astype(np.float64)
            if not (np.abs(array) <= EXACT_IN_FLOAT).all() or (array != np.floor(array)).any():
                raise InputError(f"{what} must be whole numbers")
            array = array.astype(np.int64)
        ids, least, greatest = narrow(array)
        values = read_only(ids, span := (least, greatest))
    if span[0] < 0:
        raise InputError(f"{what} holds {span[0]}, but vertices are numbered from 0")
    return values, span[1] if len(values) else -1


def as_weights(values: Any, what: str) -> tuple[Vector, float, float]:
    """A new int32, int64 or float64 array, with its least and greatest value (NaN if it has one)."""
    array = as_vector(values, what)
    if array.dtype.kind in "fO" and len(array):
        array = np.array(array, np.float64, order="C")
        return array, float(array.min()), float(array.max())
    narrowed, least, greatest = narrow(array)
    if greatest > INT64_MAX or least < -INT64_MAX:
        raise InputError(f"{what} holds {max(least, greatest, key=abs)}, which does not fit 64 bits")
    if least >= -INT32_MAX and greatest <= INT32_MAX:
        return narrowed, least, greatest
    return np.array(array, np.int64, order="C"), least, greatest


def exact_sum(values: Vector) -> Any:
    """The sum as a Python number: never wrapped for integers, nor lost among floats that cancel."""
    if values.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"), contextlib.suppress(OverflowError, ValueError):
            total = float(values.sum(dtype=np.float64))
            negative = -float(values.min(initial=0)) * values.size
            if negative > (_MOST_CANCELLING * abs(total) if math.isfinite(total) else 0):
                shrink = 2.0**40 if negative > 1e290 else 1.0  # or partial sums could overflow
                return math.fsum((values.ravel() / shrink).tolist()) * shrink
        return total
    if values.dtype.itemsize < 8:
        return int(values.sum(dtype=np.int64))
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def distinct(values: Vector) -> Vector:
    """Sorted, without repeats; several times as fast as np.unique."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


def numbered(names: Iterable[Any], known: Iterable[Any] = ()) -> tuple[Vector, list[Any]]:
    """A number for each name, in the order of first appearance after the `known` ones; and all the names."""
    numbers: defaultdict[Any, int] = defaultdict(itertools.count().__next__)
    deque(map(numbers.__getitem__, known), 0)
    return np.fromiter(map(numbers.__getitem__, names), np.int32), list(numbers)


def as_objects(items: Collection[Any]) -> Vector:
    """One-dimensional, also if the items are tuples."""
    return np.fromiter(items, object, len(items))


class _Seal:
    """Stands behind a read-only array, which then cannot be made writable again."""

    is_sealed = True  # so a GPU may keep its copy

    def __init__(self, array: Vector, span: tuple[Any, Any] | None) -> None:
        self._array, self.span = array, span
        interface = array.__array_interface__
        self.__array_interface__ = {**interface, "data": (interface["data"][0], True)}


def read_only(array: Vector, span: tuple[Any, Any] | None = None) -> Vector:
    """Takes the array over: nobody may write to it any more. `span` bounds its values, if that is known."""
    if array.dtype.kind not in "biuf":
        array.flags.writeable = False
        return array
    return np.asarray(_Seal(np.ascontiguousarray(array), span))


def is_read_only(array: Any) -> bool:
    """Whether it is as `read_only` leaves one. A mere flag may hide memory that someone else can write to."""
    if not isinstance(array, np.ndarray):
        return False
    return isinstance(array.base, _Seal) or (
        array.base is None and array.dtype == object and not array.flags.writeable
    )


def span_of(array: Any) -> tuple[Any, Any] | None:
    """The bounds of what came from `read_only`. None for anything else, since that could still change."""
    if not isinstance(seal := getattr(array, "base", None), _Seal):
        return None
    if seal.span is None:
        seal.span = (array.min().item(), array.max().item()) if len(array) else (0, 0)
    return seal.span
