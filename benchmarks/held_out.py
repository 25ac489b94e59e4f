"""Real networks that had no part in the tuning. If you tune on one, move it to `more_public`; find another."""

from collections.abc import Callable

from tpr import Graph

HELD_OUT: dict[str, Callable[[float], Graph]] = {}
