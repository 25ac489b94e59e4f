"""Numbers and figures as people read them, for the command line and the app alike."""

from collections.abc import Mapping
from typing import Any

from tpr.files import printable

_NAMES = ("source", "sink", "target")
_SHOWN = 12


def amount(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.12g}"
    return "none" if value is None else f"{value:,}" if isinstance(value, int) else printable(value)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.{int(seconds < 0.1)}f} ms"


def entry(key: str, value: Any) -> str:
    """One entry of a result. Names are never given thousands separators."""
    if not isinstance(value, list):
        return printable(value) if key in _NAMES else amount(value)
    shown = (
        value if len(value) <= _SHOWN else [*value[: _SHOWN - 3], f"... ({len(value):,} in all)", value[-1]]
    )
    return (", " if key in _NAMES else " -> ").join(map(printable, shown))


def figures(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {amount(value)}" for name, value in values.items())
