"""Races tpr, warm and in a new process, against the fastest peer on each workload. Prints Markdown.

Fails if any two answers differ.
"""

import argparse
import pickle
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import tpr
from benchmarks import extras, public
from benchmarks.once import in_new_process
from benchmarks.racer import Racer
from benchmarks.solvers import NAMED_METHODS, Edges, peers
from benchmarks.tables import milliseconds, print_header, print_row
from benchmarks.workloads import WORKLOADS, Workload

_COLUMNS = (
    "workload|arcs|method|tpr ms|fastest peer|peer ms|whole|solve|new|second core|best named|auto / best"
)
_COLUMNS += "|tpr B/arc|peer B/arc"
_RATIOS = ("whole", "solve", "new", "second core", "auto / best")
_SUITES = [*dict.fromkeys(each.suite for each in WORKLOADS), *extras.SUITES]
_OUTCLASSED = 3  # a racer this many times slower than another of its group gets no more laps
_IMPORTS = 0.6  # seconds: a peer that is further behind when warm cannot win by importing faster


def _edges_of(graph: tpr.Graph) -> Edges:
    arrays = (each.astype(np.int64) for each in (graph.tails, graph.heads, graph.weights_of()))
    source, sink = (graph.position(each) if each is not None else 0 for each in (graph.source, graph.sink))
    return Edges(graph.n, next(arrays), next(arrays), next(arrays), source, sink)


def _lap_of_contenders(group: dict[str, Racer], limit: float) -> None:
    for racer in group.values():
        quickest = {
            measure: min(each.best(measure) for each in group.values()) for measure in ("whole", "solve")
        }
        if racer.laps and all(racer.best(measure) > _OUTCLASSED * best for measure, best in quickest.items()):
            racer.stop()
        if racer.running:
            racer.lap(min(limit, 2 * _OUTCLASSED * quickest["whole"] + 1))


def _fastest(group: dict[str, Racer]) -> str:
    return min(group, key=lambda name: group[name].best("whole"))


def race(workload: Workload, options: argparse.Namespace, folder: Path) -> dict[str, Any]:
    """A table row, by column. The racers take turns, so that noise hits them alike."""
    edges, path, task = _edges_of(workload.make(options.scale)), folder / "edges", workload.task
    path.write_bytes(pickle.dumps(edges))
    solver = "tpr with flows" if workload.with_flows else "tpr"
    ours, named = {"tpr": Racer(task, solver, path, options.arch, options.threads)}, {}
    if not options.brief:
        ours["one thread"] = Racer(task, solver, path, options.arch, 1)
        if task == "maxflow" and options.arch == "cpu" and not workload.with_flows:
            named = {name: Racer(task, f"tpr {name}", path, "cpu", options.threads) for name in NAMED_METHODS}
    rivals = [] if options.alone else peers(task, edges, workload.with_flows)
    theirs = {name: Racer(task, name, path, "", None) for name in rivals}
    for _ in range(options.repeat + 1):
        for racer in ours.values():
            racer.lap(3600)
        for group in (named, theirs):
            _lap_of_contenders(group, options.limit * options.scale)
    everyone = ours | named | theirs
    for racer in everyone.values():
        racer.stop()
    answers = {name: {lap.answer for lap in racer.laps} for name, racer in everyone.items()}
    if len(set().union(*answers.values())) != 1:
        sys.exit(f"the answers differ on {task} {workload.name}: {answers}")

    own, m = ours["tpr"], len(edges.tails)
    if options.stats:
        print(
            f"{workload.name}: solve {own.best('solve') * 1e3:.0f} ms, {own.laps[-1].stats}", file=sys.stderr
        )
    row: dict[str, Any] = {"workload": workload.name, "arcs": f"{m:,}", "method": own.laps[-1].method}
    row |= {"tpr ms": milliseconds(own.best("whole")), "tpr B/arc": own.laps[0].peak_bytes // m}
    if "one thread" in ours:
        row["second core"] = ours["one thread"].best("whole") / own.best("whole")
    if (waves := named.get("waves")) and waves.laps and waves.laps[0].stats.get("handed_over"):
        del named["waves"]  # it was `auto` by another name
    if any(racer.laps for racer in named.values()):
        row["best named"] = _fastest(named)
        row["auto / best"] = own.best("whole") / named[row["best named"]].best("whole")
    if any(racer.laps for racer in theirs.values()):
        rival = theirs[_fastest(theirs)]
        row |= {"fastest peer": _fastest(theirs), "peer ms": milliseconds(rival.best("whole"))}
        row["peer B/arc"] = rival.laps[0].peak_bytes // m
        for measure in ("whole", "solve"):
            row[measure] = min(racer.best(measure) for racer in theirs.values()) / own.best(measure)
        close = [
            name for name, racer in theirs.items() if racer.best("whole") < rival.best("whole") + _IMPORTS
        ]
        new = _race_new_processes(
            task, [solver, *close], path, own.laps[0].answer, min(options.repeat + 1, 2)
        )
        row["new"] = min(new[1:]) / new[0]
    return row


def _race_new_processes(task: str, names: list[str], path: Path, answer: Any, laps: int) -> list[float]:
    seconds = dict.fromkeys(names, float("inf"))
    for name in names * laps:
        taken, found = in_new_process(task, name, path)
        if found != str(answer):
            sys.exit(f"in a new process, {name} answers {found}, not {answer}")
        seconds[name] = min(seconds[name], taken)
    return list(seconds.values())


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"default: all of {', '.join(_SUITES)}")
    add("--only", metavar="A,B", help="these workloads alone")
    add("--file", action="append", default=[], type=Path, help="race on this file, and not on the workloads")
    add("--arch", default="cpu", choices=("cpu", "cuda", "vulkan"))
    add("--threads", type=int, help="for tpr (default: all cores)")
    add("--scale", type=float, default=1, help="multiplies every size")
    add("--repeat", type=int, default=4, help="laps after the first; the best counts")
    add("--limit", type=float, default=20, help="seconds that a peer gets, at scale 1")
    add("--brief", action="store_true", help="leave out the runs on one thread and by named methods")
    add("--alone", action="store_true", help="leave out the peers")
    add("--stats", action="store_true", help="also print tpr's counters")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(_SUITES):
        parser.error(f"unknown suite: {', '.join(unknown)}")
    return options


def main() -> None:
    options = _arguments()
    for suite in options.suites or _SUITES:
        print(f"\n### {suite}\n")
        with tempfile.TemporaryDirectory() as folder:
            if suite in extras.SUITES:
                extras.SUITES[suite](Path(folder), options.scale)
            else:
                _race_suite(suite, options, Path(folder))


def _from_file(task: str, path: Path) -> Workload:
    return Workload(task, path.name, lambda _: tpr.read(path))


def _race_suite(suite: str, options: argparse.Namespace, folder: Path) -> None:
    workloads = [each for each in WORKLOADS if each.suite == suite]
    if options.file:
        workloads = [_from_file(workloads[0].task, path) for path in options.file]
    elif workloads[0].public_suite and not public.SHARED.exists():
        return print("Skipped: its data is in ../shared, which is absent.")
    elif options.only:
        workloads = [each for each in workloads if each.name in options.only.split(",")]
    columns, rows = _COLUMNS.split("|"), []
    print_header(*columns)
    for workload in workloads:
        rows.append(row := race(workload, options, folder))
        print_row(
            *(
                f"{row[name]:.2f}x" if name in _RATIOS and name in row else row.get(name, "")
                for name in columns
            )
        )
    ratios = {name: [row[name] for row in rows if name in row] for name in _RATIOS}
    means = [f"{name} **{statistics.geometric_mean(each):.2f}x**" for name, each in ratios.items() if each]
    print(f"\nGeometric means: {', '.join(means)}.")


if __name__ == "__main__":
    main()
