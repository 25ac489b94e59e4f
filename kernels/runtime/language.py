"""Taichi, as kernels see it: `ti` and the annotations. Taichi itself is imported only to compile.

Importing it takes longer than most solves, and a process whose kernels are cached never needs it. So outside
a kernel, use nothing of `ti` but `ti.func`.
"""

import contextlib
import enum
import functools
import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

Vector = NDArray[Any]

if TYPE_CHECKING:
    Template = Any
    Input = Any
    Output = Any
    Array = Any
    Value = Any
    Long = int
    Double = float
else:
    Role = enum.Enum("Role", "Template Input Output Array Value Long Double")
    Template = Role.Template  # known at compile time: a workspace, a field, a function or a flag
    Input = Role.Input  # a numpy array that is only read. A read-only one goes to a GPU once in a run
    Output = Role.Output  # one that this launch writes in full
    Array = Role.Array  # one that is read and written, or written in part
    Value = Role.Value  # passed to a `ti.func` by value, keeping whatever type it has
    Long = Role.Long
    Double = Role.Double

PREFETCH_MARK = 0x5EED1A7E  # see `primitives.prefetch`
VECTOR_MARK, VECTOR_WIDTH = "do_nothing", 16  # see `primitives.vectors`; the mark is Taichi's own function
ARRAYS: tuple[Any, ...] = (Input, Output, Array)


@contextlib.contextmanager
def environment(**settings: str | None) -> Iterator[None]:
    """These variables are set, or unset if None, and then put back."""

    def apply(values: dict[str, str | None]) -> None:
        for name, value in values.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in settings}
    apply(settings)
    try:
        yield
    finally:
        apply(before)


def with_a_home() -> dict[str, str]:
    """The variables to add, if any, so that Taichi does not abort the process for lack of a folder."""
    if os.name == "nt" or "HOME" in os.environ or "XDG_CACHE_HOME" in os.environ:
        return {}
    import tempfile

    return {"XDG_CACHE_HOME": tempfile.gettempdir()}


@functools.cache
def taichi() -> Any:
    """The real module, with no banner."""
    with environment(
        **({} if "taichi" in sys.modules else {"ENABLE_TAICHI_HEADER_PRINT": "0"}), **with_a_home()
    ):
        import taichi
    return taichi


def with_taichi_annotations(function: Any) -> Any:
    """A copy that Taichi's decorators accept."""
    real = taichi()
    types: dict[Any, Any] = {Template: real.template(), Long: real.i64, Double: real.f64}
    types |= dict.fromkeys(ARRAYS, real.types.ndarray(ndim=1))
    copy = type(function)(function.__code__, function.__globals__, None, None, function.__closure__)
    annotations = {"self": Template, **function.__annotations__}
    copy.__annotations__ = {
        name: types.get(kind, kind) for name, kind in annotations.items() if kind is not Value
    }
    return copy


class _Taichi:
    @staticmethod
    def func(function: Callable[..., Any]) -> Any:
        decorate = functools.cache(lambda: taichi().func(with_taichi_annotations(function)))

        @functools.wraps(function)
        def inline(*arguments: Any, **keywords: Any) -> Any:
            vars(inline).update(vars(decorate()))
            return decorate()(*arguments, **keywords)

        vars(inline)["_is_taichi_function"] = True
        return inline

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that look through a module's names must not set off the import
            raise AttributeError(name)
        return getattr(taichi(), name)


ti: Any = _Taichi()
