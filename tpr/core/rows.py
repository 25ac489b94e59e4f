"""Which row of the caller's table each arc came from."""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector


class Rows(NamedTuple):
    """The arcs are those of the rows that run `forward`, and then the reverses of those that run `back`."""

    size: int
    labels: Any = None  # the table's index, if it has one
    forward: Any = True  # each is a mask of the rows, or one answer for all
    back: Any = False
    turned: Any = False  # rows whose first arc runs against them

    def among(self, is_edge: Vector) -> "Rows":
        """Of a longer table, where these rows are the ones so far."""

        def spread(mask: Any) -> Vector:
            (whole := np.zeros(len(is_edge), bool))[is_edge] = mask
            return whole

        return Rows(len(is_edge), self.labels, *map(spread, self[2:]))

    def of_arcs(self) -> tuple[Vector, Vector]:
        """Each arc's row, and whether it runs against that."""
        forward, back, turned = (np.broadcast_to(each, self.size) for each in self[2:])
        rows = np.concatenate([np.flatnonzero(forward), np.flatnonzero(back)])
        return rows, np.concatenate([turned[forward], ~turned[back]])

    def spread(self, values: Vector, arcs: int) -> Vector:
        """Values for the rows, as values for the arcs. Any others stay as they are."""
        is_by_row = getattr(values, "shape", None) == (self.size,) != (arcs,)
        if not is_by_row or len(rows := self.of_arcs()[0]) != arcs:
            return values
        return values[rows]

    def with_reverses(self, which: Vector) -> "Rows | None":
        """Of these arcs. None if some row has two arcs already."""
        if np.any(self.back):
            return None
        if self.forward is True:
            return self._replace(back=True if which.all() else which)
        (back := np.zeros(self.size, bool))[self.forward] = which
        return self._replace(back=back)

    def only(self, is_kept: Vector) -> "Rows":
        """With these arcs alone."""
        forward, back = (np.array(np.broadcast_to(each, self.size)) for each in self[2:4])
        count = np.count_nonzero(forward)
        forward[forward.copy()], back[back.copy()] = is_kept[:count], is_kept[count:]
        return self._replace(forward=forward, back=back)
