"""The number scale: how a caller's numbers become the whole units that kernels add exactly, and come back."""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector

FLOAT_ERROR = 2.5e-10  # the share of an answer by which a rounding scale may miss it
_MOST_DECIMAL_UNITS = 2**50  # beyond this, a float no longer tells which decimal was typed
_POWERS = np.array([10**places for places in range(16)], np.float64)


class Scale(NamedTuple):
    """A number is itself times `base ** exponent` units.

    Base 1 is for integers. Base 10 is for floats that are typed decimals, and is exact too. Base 2 rounds up.
    """

    base: int = 1
    exponent: int = 0

    @classmethod
    def decimal(cls, values: Vector, limit: float = _MOST_DECIMAL_UNITS) -> "Scale | None":
        """With the fewest places in which all these finite floats are written, if they stay below `limit`."""
        largest = float(np.abs(values).max(initial=0))
        first = values.flat[:16].astype(np.float64)[:, None]
        with np.errstate(over="ignore"):
            is_likely = (np.rint(first * _POWERS) / _POWERS == first).all(axis=0)
        for scale in (cls(10, places) for places in np.flatnonzero(is_likely).tolist()):
            if largest * scale.factor >= (min(limit, _MOST_DECIMAL_UNITS) if scale.exponent else limit):
                break
            if all(scale._returns(part).all() for part in (values[:256], values)):
                return scale
        return None

    @classmethod
    def binary(cls, exponent: int) -> "Scale":
        return cls(2, exponent)

    @property
    def is_exact(self) -> bool:
        return self.base != 2

    @property
    def factor(self) -> float:
        return float(self.base) ** self.exponent

    def units(self, values: Any) -> Any:
        """As floats, unrounded."""
        with np.errstate(over="ignore", under="ignore"):
            values = np.asarray(values, np.float64)
            return values * self.factor if self.is_exact else np.ldexp(values, self.exponent)

    def whole(self, values: Vector, most: int | None = None) -> Vector:
        """As int64. With `most`, the values are capacities: capped there, and above zero however small."""
        if self.base == 1:
            return values.astype(np.int64) if most is None else np.minimum(values, np.int64(most))
        units = self.units(values) if most is None else np.minimum(self.units(values), 2.0**62)
        with np.errstate(invalid="ignore"):
            whole = (np.rint(units) if self.is_exact else np.ceil(units)).astype(np.int64)
        return whole if most is None else np.clip(whole, values > 0, most)

    def numbers(self, units: Any) -> Any:
        """Of a number or an array."""
        if self.is_exact:
            return units if self.base == 1 else units / self.base**self.exponent
        with np.errstate(under="ignore", over="ignore"):
            return np.ldexp(units * 1.0, -self.exponent)

    def in_parts(self, units: Vector) -> list[Vector]:
        """Arrays that add up to the numbers more closely than one float can, the largest first."""
        if self.base == 10:
            rest = np.fmod(units, 10**self.exponent)
            return [*Scale.binary(0).in_parts((units - rest) // 10**self.exponent), rest / self.factor]
        return [self.numbers(units >> 20 << 20), self.numbers(units & (1 << 20) - 1)]

    def holds(self, values: Vector) -> Vector:
        """For each value, whether it is as exact in this scale as the scale promises."""
        if self.base != 10:
            return np.ones(values.shape, bool)
        is_told = (np.abs(self.units(values)) < _MOST_DECIMAL_UNITS) | (self.exponent == 0)
        return self._returns(values) & is_told

    def is_fine_for(self, value: float, terms: float) -> bool:
        """For a sum of so many terms, each of which is off by less than one unit."""
        return bool(self.is_exact or value == 0 or self.numbers(terms) <= FLOAT_ERROR * value)

    def _returns(self, values: Vector) -> Vector:
        is_same: Vector = np.rint(self.units(values)) / self.factor == values
        return is_same


def as_typed(sums: Vector, *terms: Vector | None, times: Vector | None = None) -> Vector:
    """If the terms of these sums are typed decimals, so are the sums: 0.3 - 0.1 is 0.2."""
    if sums.dtype.kind != "f":
        return sums
    given = np.concatenate(
        [each.ravel() for each in terms if each is not None], dtype=np.float64, casting="unsafe"
    )
    scales = (
        Scale.decimal(given[given != np.rint(given)]),
        Scale.decimal(np.ravel(0.0 if times is None else times)),
    )
    if scales[0] is None or scales[1] is None:
        return sums
    units = (scale := Scale(10, scales[0].exponent + scales[1].exponent)).units(sums)
    return np.where(np.abs(units) < _MOST_DECIMAL_UNITS, np.rint(units) / scale.factor, sums)


def allowance(largest: float, values: Vector) -> float:
    """A float may be off by a billionth of the largest that counts, but never by much of a small one."""
    smallest = np.fmin.reduce(np.abs(values), axis=None, where=values != 0, initial=np.inf, dtype=np.float64)
    return min(1e-9 * largest, max(1e-3 * float(smallest), 1e-9))
