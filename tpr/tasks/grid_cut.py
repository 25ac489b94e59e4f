"""Minimum cuts of images and volumes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.results import ProgressCallback, Result
from tpr.tasks.session import Options


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GridCut(Result):
    value: Any
    labels: Vector  # of the input's shape: true on the sink side, as in PyMaxflow

    def _answer(self) -> dict[str, Any]:
        return {"value": self.value, "shape": self.labels.shape, "true": int(np.count_nonzero(self.labels))}


def grid_cut(
    source_caps: Any,
    sink_caps: Any,
    neighbor_caps: Any,
    mask: Any = None,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> GridCut:
    """Label the cells at least cost.

    A cell labelled true pays its `source_caps`, one labelled false its `sink_caps`, and two neighbours that
    differ pay `neighbor_caps`: a number; an array for each axis that is one shorter along that axis; or
    `{offset: caps}`, where caps is a number, an array of the grid's shape, or a pair (forward, backward).
    Cells where `mask` is false, and masked cells of a masked array, pay nothing and come out false.
    """
    from tpr.tasks.grids.costs import checked_costs
    from tpr.tasks.grids.solving import minimum_labelling

    checked = checked_costs(source_caps, sink_caps, neighbor_caps, mask)
    return GridCut(**minimum_labelling(checked, Options(method, verify, progress, timeout))[0])
