"""The roles that a graph's columns can have, and what each task does about each."""

from typing import NamedTuple

# "anchors" has two shares for each link of a schedule: of its tail's duration and of its head's, in its lag.
OF_ARCS = ("costs", "lower", "anchors")
OF_VERTICES = ("supplies", "vertex_capacities", "zones", "durations")
ROLES = (*OF_ARCS, *OF_VERTICES)
_LIMITS, _PRICES, _TIMES = (
    ("lower", "vertex_capacities", "zones"),
    ("costs", "supplies"),
    ("durations", "anchors"),
)
# In `by_task`: the capacities for a call that brings no costs. Its costs are then the graph's weights.
UNPRICED = "unpriced"
# As the column "direction": the input does not say whether its edges run both ways.
UNTOLD = "untold"


class Duty(NamedTuple):
    """A task refuses a role that it neither obeys nor finds irrelevant."""

    obeys: tuple[str, ...]
    irrelevant: tuple[str, ...]
    weighs_as: str = ""  # the task whose weights it takes, if it has none of its own


DUTIES = {
    "maxflow": Duty(_LIMITS, (*_PRICES, *_TIMES)),
    "min-cost-flow": Duty((*_LIMITS, *_PRICES), _TIMES, "maxflow"),
    "min-cut": Duty((), ("lower", *_PRICES, *_TIMES), "maxflow"),
    # The supplies tell the two sides apart. A pair has no vertex between its ends, so zones bar nothing.
    "assignment": Duty(("supplies",), ("costs", "zones", *_TIMES), "shortest-path"),
    "matching": Duty(("supplies",), ("costs", "zones", *_TIMES), "scc"),
    "shortest-path": Duty(("zones",), ("lower", "vertex_capacities", *_PRICES, *_TIMES)),
    "critical-path": Duty(_TIMES, ("lower", "vertex_capacities", *_PRICES)),
    "scc": Duty((), ROLES),
    "triangles": Duty((), ROLES),
}
# These never have weights of their own in a file.
BORROWED = {
    "cut-tree": Duty((), ("lower", *_PRICES, *_TIMES), "maxflow"),
    "critical-links": Duty(("vertex_capacities", "zones"), (*_PRICES, *_TIMES), "maxflow"),
}
