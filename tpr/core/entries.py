"""An array whose entries are replaced a few at a time, with no trace of those that it held before."""

import numbers
from typing import Any

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, Vector, readable
from tpr.core.errors import InputError

# What an entry was given as. A whole float of the first array may have been an integer beside other floats.
_INTEGER, _HUGE_INTEGER, _WHOLE, _FLOAT, _INFINITY = _KINDS = range(5)


class Entries:
    """`values` has the type that a list of its numbers would get, whatever updates led to them.

    That is an integer type; a float type, if there is a float; or object, for huge integers beside infinity.
    """

    def __init__(self, values: Vector) -> None:
        self.values = values  # it is copied before a change, unless it is writable
        self._kinds: Vector | None = None  # not needed while all entries are of one type

    def put(self, places: Vector, new: Vector) -> None:
        """`new` is int32, int64, float32, float64 or object. Of a repeated place, the last value counts."""
        kind: str = self.values.dtype.kind
        if self._kinds is None and (kind, new.dtype.kind) != ("i", "i"):
            self._kinds, self._huge = _classified(self.values, is_first=True)
            self._counts = np.bincount(self._kinds, minlength=len(_KINDS))
        if self._kinds is not None:
            places, last = np.unique(places[::-1], return_index=True)
            kinds, self._huge[places] = _classified(new := new[::-1][last])
            self._counts += np.bincount(kinds, minlength=len(_KINDS))
            self._counts -= np.bincount(self._kinds[places], minlength=len(_KINDS))
            self._kinds[places] = kinds
            if (kind := self._wanted_kind()) != self.values.dtype.kind:
                self.values = self._rebuilt(kind, self._kinds, places, new)
                return
        new = new.astype(object if kind == "O" else f"{kind}8")
        with np.errstate(over="ignore"):
            is_held = kind == "O" or np.array_equal(new.astype(self.values.dtype), new, equal_nan=True)
        if not is_held or not self.values.flags.writeable:
            self.values = self.values.astype(self.values.dtype if is_held else new.dtype)
        self.values[places] = new

    def _wanted_kind(self) -> str:
        _, huge, whole, floats, infinite = self._counts
        if huge and not floats:
            return "O" if infinite else "i"
        return "f" if floats or whole or infinite else "i"

    def _rebuilt(self, kind: str, kinds: Vector, places: Vector, new: Vector) -> Vector:
        rounded = self.values.astype(np.float64)
        rounded[places] = new
        if kind == "f":
            return rounded
        is_small = (kinds == _INTEGER) | (kinds == _WHOLE)
        whole = np.where(kinds == _HUGE_INTEGER, self._huge, np.where(is_small, rounded, 0).astype(np.int64))
        return whole if kind == "i" else np.where(kinds == _INFINITY, np.inf, whole.astype(object))


def _classified(values: Vector, is_first: bool = False) -> tuple[Vector, Vector]:
    """The kind of each, and the exact value of each huge integer."""
    is_integer: Any = values.dtype.kind == "i"
    if values.dtype.kind == "O":
        is_integer = np.array([isinstance(each, numbers.Integral) for each in values], bool)
    rounded = values.astype(np.float64, copy=False)
    is_small, kinds = np.abs(rounded) < EXACT_IN_FLOAT, np.full(len(values), _FLOAT, np.uint8)
    if is_first:
        kinds[is_small & (rounded == np.rint(rounded))] = _WHOLE
    kinds[rounded == np.inf] = _INFINITY
    kinds[is_integer & is_small] = _INTEGER
    kinds[is_huge := is_integer & ~is_small] = _HUGE_INTEGER
    huge = np.zeros(len(values), np.int64)  # its pages cost nothing until they are written
    huge[is_huge] = values[is_huge]
    return kinds, huge


def new_values(given: Any, what: str, shape: tuple[int, ...], places: str) -> Vector:
    """A copy for `put`, with one for each of the places. Integers stay so in a list that has floats too."""
    values = readable(given, what)
    if values.dtype.kind == "f" and values.ndim and not hasattr(given, "dtype"):
        objects = np.array(given, object)
        integers = [each for each in objects.flat if isinstance(each, numbers.Integral)]
        values = objects if readable(integers, what).size else values
    try:
        return np.broadcast_to(values, shape).flatten()
    except ValueError:
        raise InputError(f"{what} has shape {values.shape}, but {places} shape {shape}") from None
