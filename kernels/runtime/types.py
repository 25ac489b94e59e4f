"""Annotations that both Taichi and a type checker accept."""

import inspect
from typing import TYPE_CHECKING, Any

import taichi as ti
from numpy.typing import NDArray

if TYPE_CHECKING:
    Template = Any
    Array = Any
    Value = Any
    Long = int
    Double = float
else:
    Template = ti.template()  # known at compile time: a workspace, a field or a function
    Array = ti.types.ndarray(ndim=1)  # a numpy array; not copied on the CPU
    Value = inspect.Parameter.empty  # passed by value, keeping whatever type it has
    Long = ti.i64
    Double = ti.f64

Vector = NDArray[Any]
Field = Any
