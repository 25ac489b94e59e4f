"""Weights of every type. Each is a whole number of some unit, so that the oracles can count exactly."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

_FLOAT_ERROR = 1e-9  # relative, as docs/api.md promises


class Kind(NamedTuple):
    unit: str = "one"
    fine: bool = False  # as many units as SciPy's floats can add up exactly; otherwise up to 100
    zeros: float = 0  # the share of weights that are 0
    infinite: float = 0
    signed: bool = False


KINDS = {
    "small integers": Kind(),
    "mostly zeros": Kind(zeros=0.7),
    "wide integers": Kind(fine=True),
    "huge integers": Kind("huge"),
    "decimals": Kind("decimal", zeros=0.05),
    "floats": Kind("float", fine=True),
    "some infinite": Kind(infinite=0.05),
    "negative integers": Kind(signed=True),
    "negative wide integers": Kind(fine=True, signed=True),
    "negative decimals": Kind("decimal", signed=True),
    "negative floats": Kind("float", fine=True, signed=True),
}
NO_WEIGHTS = "no weights"


class Weights(NamedTuple):
    units: np.ndarray
    infinite: np.ndarray
    unit: int | Fraction | float

    @property
    def is_exact(self):
        return not isinstance(self.unit, float)

    def values(self):
        values = self.value_of(self.units)
        return np.where(self.infinite, np.inf, values) if self.infinite.any() else values

    def value_of(self, units):
        return units / self.unit.denominator if isinstance(self.unit, Fraction) else units * self.unit

    def tolerance(self, *amounts):
        """How far a float may be off, if it was computed from amounts as large as these."""
        if isinstance(self.unit, int):
            return 0
        return _FLOAT_ERROR * max(np.abs(each).max(initial=0) for each in amounts)


def is_signed(name):
    return name != NO_WEIGHTS and KINDS[name].signed


def make_weights(rng, name, count, n):
    """All are zero or more, even of a signed kind: each task makes them negative in a way that suits it."""
    if name == NO_WEIGHTS:
        return Weights(np.ones(count, np.int64), np.zeros(count, bool), 1)
    kind = KINDS[name]
    units = rng.integers(1, 2**50 // n if kind.fine else 101, count)
    units[rng.random(count) < kind.zeros] = 0
    unit = {
        "one": 1,
        "huge": 2**61 // (100 * count) | 1,  # all of them together still fit 64 bits
        "decimal": Fraction(1, 10 ** int(rng.integers(1, 5))),
        "float": math.pi * 10.0 ** int(rng.integers(-40, 20)),
    }[kind.unit]
    return Weights(units, rng.random(count) < kind.infinite, unit)
