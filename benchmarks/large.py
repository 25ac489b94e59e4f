"""Real networks of about twenty million arcs."""

from collections.abc import Callable

from tpr import Graph

LARGE: dict[str, Callable[[float], Graph]] = {}
