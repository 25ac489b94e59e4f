"""Minimum cuts of images and volumes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tpr.arrays import Vector
from tpr.grids import grid_graph
from tpr.results import ProgressCallback, Result, common_fields
from tpr.tasks.maxflow import max_flow


@dataclass(frozen=True, kw_only=True, eq=False)
class GridCut(Result):
    value: Any
    labels: Vector  # of the input's shape: true on the sink side, as in PyMaxflow


def grid_cut(
    source_caps: Any,
    sink_caps: Any,
    neighbor_caps: Any,
    *,
    method: str = "auto",
    verify: bool = False,
    progress: ProgressCallback | None = None,
    timeout: float | None = None,
) -> GridCut:
    """Label the cells at least cost.

    A cell labelled true pays its `source_caps`, one labelled false its `sink_caps`, and two neighbours that
    differ pay `neighbor_caps`: a number, or an array for each axis that is one shorter along that axis.
    """
    graph = grid_graph(source_caps, sink_caps, neighbor_caps)
    flow = max_flow(graph, method=method, verify=verify, progress=progress, timeout=timeout)
    return GridCut(
        value=flow.value, labels=flow.sink_side[:-2].reshape(np.shape(source_caps)), **common_fields(flow)
    )
