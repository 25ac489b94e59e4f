"""The verifiers' arithmetic. Integers and typed decimals are exact, and other floats get a stated slack."""

import math
from typing import Any

import numpy as np

from tpr.core.arrays import Vector

TOLERANCE = 1e-9
_MOST_PLACES, _MOST_UNITS = 9, 2**48  # beyond these, a float may look like a decimal by chance


def total(values: Vector) -> Any:
    """Rounded once at most."""
    if values.dtype.kind != "f":
        return sum(values.tolist())
    try:
        return math.fsum(values.tolist())
    except OverflowError:
        return math.fsum((values / 2.0**64).tolist()) * 2.0**64


def agree(one: Any, other: Any, slack: Any) -> bool:
    return bool(one == other or abs(one - other) <= slack < math.inf)


def decimal_factor(size: float, *columns: Vector | None) -> int | None:
    """The power of ten that makes all these whole, if a sum of this size then stays exact."""
    floats = [each for each in columns if each is not None and each.dtype.kind == "f"]
    with np.errstate(over="ignore"):
        for factor in (10**places for places in range(_MOST_PLACES + 1) if size * 10**places < _MOST_UNITS):
            parts = (part for each in floats for part in (each[:64], each))
            if all(
                ((np.rint(part * factor) / factor == part) | (np.abs(part) >= 2**53)).all() for part in parts
            ):
                return factor
    return None


class Ledger:
    """Adds up amounts by vertex. `stated` are the problem's own, which decide whether that can be exact."""

    def __init__(self, amounts: Vector, *stated: Vector | None) -> None:
        with np.errstate(over="ignore"):
            size = float(np.abs(amounts, dtype=np.float64).sum())
        self._factor = decimal_factor(size, amounts, *stated) if amounts.dtype.kind == "f" else None
        self.is_exact = amounts.dtype.kind != "f" or self._factor is not None
        self._units = amounts if self._factor is None else np.rint(amounts * self._factor)
        if amounts.dtype.kind != "f":
            self._units = amounts.astype(np.int64 if size < 2**62 else object)

    def sums(self, n: int, adding: Vector, taking: Vector | None = None) -> Vector:
        """For each vertex, in units."""
        sums = np.zeros(n, self._units.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(sums, adding, self._units)
            if taking is not None:
                np.subtract.at(sums, taking, self._units)
        return sums

    def numbers(self, units: Any) -> Any:
        return units if self._factor is None else units / self._factor


def float_slack(size: float, own: Vector, arcs: int) -> Vector:
    """For each vertex, by how much floats may miss its balance. It moves `own`, of `size` in all."""
    rounding = size * (2.0**-44 + len(own) * arcs * 2.0**-58)
    slack: Vector = np.minimum(2 * TOLERANCE * size, 2e-3 * own + 2 * TOLERANCE + rounding)
    return slack


def price_slack(largest: float, smallest: float) -> float:
    """By how much a float cost may be off, given the largest that matters, and the smallest that is not 0."""
    return min(TOLERANCE * largest, max(1e-3 * smallest, TOLERANCE))
