"""Solves a few generated graphs on each arch, so that the owner of a GPU can see what it is worth."""

from typing import Any

from tpr.core.errors import VerificationError
from tpr.core.results import ProgressCallback
from tpr.formats.generators import generate_from_text
from tpr.running.jobs import Job, run_job

_RANDOM = "erdos-renyi,n=100000,edges=1000000"
GRAPHS = (
    ("maxflow", "random", _RANDOM),
    ("maxflow", "image", "segmentation,width=448,height=448"),
    ("shortest-path", "random", _RANDOM),
    ("scc", "random", _RANDOM),
    ("triangles", "random", _RANDOM),
    ("critical-path", "wide DAG", "layered-dag,n=200000,edges=1000000,layers=20"),
)
_PATIENCE = 60.0  # seconds for a first run, which compiles and verifies
_QUICK = 0.5  # seconds up to which a second run is worth its time


def race(archs: list[str], progress: ProgressCallback | None = None) -> list[dict[str, Any]]:
    """A row for each graph. Under each arch stand its seconds, without compiling, or why it has none."""
    rows: list[dict[str, Any]] = [
        {"task": task, "graph": name, "seconds": {}, "errors": {}, "is_wrong": False}
        for task, name, _ in GRAPHS
    ]
    for arch in archs:  # one after the other, so that each keeps its workspaces
        for row, (task, name, recipe) in zip(rows, GRAPHS, strict=True):
            row["edges"] = (graph := generate_from_text(recipe)).m
            for verify in (True, False):
                record = run_job(
                    Job(task, name, arch=arch, verify=verify, timeout=_PATIENCE), progress, graph
                ).record
                if "error" in record:
                    row["errors"][arch] = record["cause"]
                    row["is_wrong"] |= record["kind"] == VerificationError.__name__
                    break
                row["seconds"][arch] = record["timings"]["build"] + record["timings"]["solve"]
                if row["seconds"][arch] > _QUICK:
                    break
    return rows
