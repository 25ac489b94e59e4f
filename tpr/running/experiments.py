"""Sweeps that set a task's methods side by side over a series of graphs."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from tpr.core.errors import TimeLimitError, VerificationError
from tpr.core.files import replacing
from tpr.core.results import Progress
from tpr.running.catalog import TASKS
from tpr.running.jobs import GENERATED, Job, load, run_job, same_answer

PHASES = ("build", "solve", "total")
COLUMNS = (
    "x",
    "input",
    "vertices",
    "edges",
    "arch",
    "method",
    "status",
    "answer",
    "repeats",
    *PHASES,
    "speedup",
)


@dataclass(frozen=True)
class Preset:
    task: str
    axis: str
    sizes: tuple[float, ...]
    quick_sizes: tuple[float, ...]
    graph: Callable[[Any], str]  # a generator's text, for a size

    def points(self, quick: bool) -> list[tuple[float, str]]:
        return [(x, GENERATED + self.graph(x)) for x in (self.quick_sizes if quick else self.sizes)]


_VERTICES, _FEW_VERTICES = (100, 300, 1000, 3000, 10_000, 30_000, 100_000), (50, 100, 200)
# fmt: off
PRESETS = {
    "maxflow-vertices": Preset(
        "maxflow", "vertices", _VERTICES, _FEW_VERTICES, lambda n: f"erdos-renyi,n={n}"),
    "maxflow-vertices-undirected": Preset(
        "maxflow", "vertices", _VERTICES, _FEW_VERTICES, lambda n: f"erdos-renyi,n={n},undirected=1"),
    "maxflow-density": Preset(
        "maxflow", "density at 1,000 vertices", tuple(tenths / 10 for tenths in range(1, 11)), (0.01, 0.02),
        lambda p: f"erdos-renyi,n=1000,p={p}"),
    "maxflow-fixed-edges": Preset(
        "maxflow", "vertices at 100,000 edges", (500, 1000, 2000, 5000, 10_000, 20_000), (2000, 5000),
        lambda n: f"erdos-renyi,n={n},edges=100000"),
    "maxflow-edges": Preset(
        "maxflow", "edges at 2,000 vertices", (10_000, 30_000, 100_000, 300_000, 1_000_000), (8000, 16_000),
        lambda m: f"erdos-renyi,n=2000,edges={m}"),
    "maxflow-size": Preset(
        "maxflow", "vertices at 10 edges each", _VERTICES, _FEW_VERTICES,
        lambda n: f"erdos-renyi,n={n},edges={10 * n}"),
    "maxflow-capacities": Preset(
        "maxflow", "greatest capacity", tuple(100**power for power in range(7)), (1, 10**6),
        lambda high: f"erdos-renyi,n=2000,edges=20000,high={high}"),
    "triangles-degree": Preset(
        "triangles", "average degree at 20,000 vertices", (4, 8, 16, 32, 64, 128, 256), (2, 4, 8),
        lambda degree: f"erdos-renyi,n=20000,edges={10_000 * degree},undirected=1"),
    "scc-vertices": Preset(
        "scc", "vertices at 20 edges each", (1000, 3000, 10_000, 30_000, 100_000, 300_000), _FEW_VERTICES,
        lambda n: f"erdos-renyi,n={n},edges={20 * n}"),
    "shortest-path-roads": Preset(
        "shortest-path", "vertices of a road grid", (32**2, 64**2, 128**2, 256**2, 512**2), (64, 256, 1024),
        lambda n: f"road,width={math.isqrt(n)},height={math.isqrt(n)}"),
    "critical-path-vertices": Preset(
        "critical-path", "vertices", (100, 300, 1000, 3000, 7000, 15_000), _FEW_VERTICES,
        lambda n: f"layered-dag,n={n},edges={20 * n}"),
}
# fmt: on


def sweep(
    template: Job, points: list[tuple[float | None, str]], methods: list[str], time_limit: float
) -> Iterator[list[dict[str, Any]]]:
    """Yields all the rows so far, after each method at each point. A point's x defaults to its edges.

    A row holds the medians of as many of the repeats as fit the time limit. A first, untimed run compiles.
    """
    rows: list[dict[str, Any]] = []
    baseline = TASKS[template.task].baseline
    for x, source in points:
        job = replace(template, input=source)
        graph, agreed, first = load(job), None, len(rows)
        for method in sorted(methods, key=lambda name: name != baseline):
            row = dict.fromkeys(COLUMNS)
            row.update(
                x=graph.m if x is None else x, input=source, vertices=graph.n, edges=graph.m, method=method
            )
            records, problem = _measure(replace(job, method=method), graph, time_limit)
            row.update(status=problem or "ok", repeats=len(records))
            if records:
                agreed = agreed or records[0]
                row.update(
                    _medians(records),
                    arch=records[0]["arch"],
                    answer=next(iter(records[0]["result"].values())),
                )
                if not all(same_answer(agreed, record) for record in records):
                    row["status"] = f"disagrees with {agreed['method']}"
                serial = next((each for each in [*rows[first:], row] if each["method"] == baseline), row)
                if serial["method"] == baseline and serial["total"]:
                    row["speedup"] = serial["total"] / row["total"]
            rows.append(row)
            yield rows
            if str(row["status"]).startswith("disagrees"):
                raise VerificationError(f"on {source}, {method} {row['status']}")


def _measure(job: Job, graph: Any, time_limit: float) -> tuple[list[dict[str, Any]], str]:
    records: list[dict[str, Any]] = []
    spent, last = 0.0, Progress("compile", 0.0)

    def watch(event: Progress) -> None:
        nonlocal spent, last
        spent += max(event.seconds - last.seconds, 0) if last.phase in ("build", "solve") else 0
        last = event
        if spent > time_limit:
            raise TimeLimitError("over the time limit")

    for repeat in range(job.repeat + 1):
        last = Progress("compile", 0.0)
        outcome = run_job(replace(job, repeat=1), watch, graph)
        if "error" in outcome.record:
            timed = records[1:] or records
            return timed, "" if timed and spent > time_limit else outcome.record["error"].removeprefix(
                f"{job.input}: "
            )
        records.append(outcome.record)
        spent *= repeat > 0
    return records[1:], ""


def _medians(records: list[dict[str, Any]]) -> dict[str, float]:
    builds, solves = ([record["timings"][phase] for record in records] for phase in PHASES[:2])
    totals = map(sum, zip(builds, solves, strict=True))
    return dict(zip(PHASES, map(statistics.median, (builds, solves, totals)), strict=True))


def plot(rows: list[dict[str, Any]], title: str, axis: str, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(title)
    titles = ("build", "solve", "total: build and solve", "speed-up over the serial method")
    methods = list(dict.fromkeys(row["method"] for row in rows))
    for axes, column, heading in zip(figure.subplots(2, 2).flat, (*PHASES, "speedup"), titles, strict=True):
        for index, method in enumerate(methods):
            points = sorted(
                (row["x"], row[column])
                for row in rows
                if row["method"] == method and row[column] and row["x"]
            )
            if points:
                axes.loglog(
                    *zip(*points, strict=True), marker="os^vD<>p"[index % 8], color=f"C{index}", label=method
                )
        axes.set(title=heading, xlabel=axis, ylabel="seconds" if column in PHASES else "times as fast")
        axes.grid(alpha=0.3)
    figure.legend(
        *figure.axes[2].get_legend_handles_labels(), loc="outside lower center", ncols=min(len(methods), 4)
    )
    with replacing(path) as file:
        figure.savefig(file, format=path.rpartition(".")[2].lower(), dpi=90)
