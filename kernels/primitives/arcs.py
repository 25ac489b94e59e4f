"""A graph as kernels take it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tpr.kernels.runtime.language import Vector


def frozen(array: Vector) -> Vector:
    """A read-only view, which a GPU is sent only once."""
    if array.flags.writeable:
        array = array.view()
        array.flags.writeable = False
    return array


_UNIT_WEIGHT = frozen(np.ones(1, np.int32))


@dataclass(frozen=True)
class Arcs:
    """Contiguous int32 ends, and int32, int64 or float64 weights. Nothing may change them afterwards."""

    n: int
    tails: Vector
    heads: Vector
    weights: Vector | None = None  # None: every weight is 1
    is_lasting: bool = field(default=False, init=False)  # a graph holds these arrays, for later calls too

    def __post_init__(self) -> None:
        for name in ("tails", "heads", "weights"):
            if (array := getattr(self, name)) is not None and array.flags.writeable:
                vars(self)[name] = frozen(array)

    def lasting(self) -> "Arcs":
        vars(self)["is_lasting"] = True
        return self

    @property
    def m(self) -> int:
        return len(self.tails)

    @property
    def value_type(self) -> Any:
        return self.weight_array.dtype

    @property
    def weight_array(self) -> Vector:
        """A kernel reads it with `weight_of`."""
        return _UNIT_WEIGHT if self.weights is None else self.weights

    @property
    def columns(self) -> tuple[Vector, Vector, Vector]:
        return self.tails, self.heads, self.weight_array

    def has_negative_weight(self) -> bool:
        return bool(self.weight_array.min(initial=0) < 0)

    def reversed(self) -> "Arcs":
        reverse = Arcs(self.n, self.heads, self.tails, self.weights)
        return reverse.lasting() if self.is_lasting else reverse
