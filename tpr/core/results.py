"""What every result carries, and what a progress callback receives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Generic, TypeVar


@dataclass(frozen=True)
class Timings:
    """Seconds. `compile` includes starting the arch and loading cached kernels; the others exclude it."""

    read: float = 0.0
    build: float = 0.0
    compile: float = 0.0
    solve: float = 0.0
    verify: float = 0.0
    total: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    method: str
    arch: str
    verified: bool  # false if no check was asked for; a failed check raises
    timings: Timings
    stats: dict[str, int]
    notes: tuple[str, ...] = ()  # such as why `auto` left the GPU

    def _answer(self) -> dict[str, Any]:
        """What the `repr` leads with."""
        return {}

    def __repr__(self) -> str:
        shown = {**self._answer(), "verified": self.verified, "method": self.method, "arch": self.arch}
        return (
            f"{type(self).__name__}({', '.join(f'{name}={_brief(value)}' for name, value in shown.items())})"
        )


Found = TypeVar("Found")
Lazy = TypeVar("Lazy", bound="LazyResult[Any]")


class LazyResult(Result, Generic[Found]):
    """Works some parts out on first use: from `_found` alone, since the caller may change the fields."""

    _found: Found

    def resting_on(self: Lazy, found: Any) -> Lazy:
        """`found` must share no writable array with the result."""
        object.__setattr__(self, "_found", found)
        return self


def _brief(value: Any) -> str:
    if getattr(value, "ndim", 0) == 0 and not isinstance(value, list):
        text = f"{value:.12g}" if isinstance(value, float) and not value.is_integer() else repr(value)
        return text if len(text) <= 24 else text[:20] + "..." + text[-1]
    ends = value if len(value) <= 4 else value[:2], value[:0] if len(value) <= 4 else value[-1:]
    first, last = (
        [_brief(each) for each in (part if isinstance(part, list) else part.tolist())] for part in ends
    )
    return f"[{', '.join(first + ['...'] * bool(last) + last)}]"


def common_fields(result: Result) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(Result)}


@dataclass(frozen=True)
class Progress:
    """`phase` is read, build, compile, solve or verify. To stop the run, raise from the callback.

    `figures` may be empty. While reading it holds `done` and `total` bytes; while solving, `flow`, `excess`,
    its mean `distance` in arcs, `active` and `round`, or `frontier`, or `remaining`.
    """

    phase: str
    seconds: float
    figures: Mapping[str, float] = field(default_factory=dict)
    # In a cut, if not None, and only during the callback. For these positions so far: 1 on the sink's side,
    # -1 on the source's, and 0 if that is open.
    sides: Callable[[Any], Any] | None = field(default=None, repr=False, compare=False)


ProgressCallback = Callable[[Progress], object]
