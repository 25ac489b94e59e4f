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
from benchmarks import extras
from benchmarks.once import in_new_process
from benchmarks.racer import Racer
from benchmarks.solvers import SOLVERS, Edges, peers
from benchmarks.tables import milliseconds, print_header, print_row
from benchmarks.workloads import WORKLOADS, Workload

_COLUMNS = "workload|arcs|method|tpr ms|1 thread ms|with flows ms"
_COLUMNS += "|fastest peer|peer ms|whole|solve|new: tpr s|peer s|ratio|tpr B/arc|peer B/arc"
_OUTCLASSED = 3  # a peer this many times slower than another gets no more laps
_IMPORTS = 0.6  # seconds: a peer that is further behind when warm cannot win by importing faster


def race(workload: Workload, options: argparse.Namespace, folder: Path) -> tuple[list[Any], list[float]]:
    """A table row, and the three ratios. The racers take turns, so that noise hits them alike."""
    graph = workload.make(options.scale)
    arrays = (each.astype(np.int64) for each in (graph.tails, graph.heads, graph.weights_of()))
    source, sink = (graph.position(each) if each is not None else 0 for each in (graph.source, graph.sink))
    edges, path, task = (
        Edges(graph.n, next(arrays), next(arrays), next(arrays), source, sink),
        folder / "edges",
        workload.task,
    )
    path.write_bytes(pickle.dumps(edges))
    solver = "tpr with flows" if workload.with_flows else "tpr"
    ours = {"tpr": Racer(task, solver, path, options.arch, options.threads)}
    if not options.brief:
        ours["one"] = Racer(task, solver, path, options.arch, 1)
        if task == "maxflow":
            ours["flows"] = Racer(task, "tpr with flows", path, options.arch, options.threads)
    rivals = [] if options.alone else peers(task, edges, workload.with_flows)
    theirs = {name: Racer(task, name, path, "", None) for name in rivals}
    for _ in range(options.repeat + 1):
        for racer in ours.values():
            racer.lap(3600)
        for racer in theirs.values():
            quickest = {
                measure: min(each.best(measure) for each in theirs.values()) for measure in ("whole", "solve")
            }
            if racer.laps and all(
                racer.best(measure) > _OUTCLASSED * best for measure, best in quickest.items()
            ):
                racer.stop()
            if racer.running:
                racer.lap(min(options.limit * options.scale, 2 * _OUTCLASSED * quickest["whole"] + 1))
    answers = {name: {lap.answer for lap in racer.laps} for name, racer in (ours | theirs).items()}
    for racer in (ours | theirs).values():
        racer.stop()
    if len(set().union(*answers.values())) != 1:
        sys.exit(f"the answers differ on {task} {workload.name}: {answers}")

    own = ours["tpr"]
    row: list[Any] = [workload.name, f"{graph.m:,}", own.laps[-1].method]
    row += [
        milliseconds(ours[name].best("whole")) if name in ours else "" for name in ("tpr", "one", "flows")
    ]
    finished = [name for name in theirs if theirs[name].laps]
    if options.stats:
        print(
            f"{workload.name}: solve {own.best('solve') * 1e3:.0f} ms, {own.laps[-1].stats}", file=sys.stderr
        )
    if not finished:
        return [*row, *[""] * 7, own.laps[0].peak_bytes // graph.m, ""], []
    rival = min(finished, key=lambda name: theirs[name].best("whole"))
    whole, solve = (
        min(racer.best(each) for racer in theirs.values()) / own.best(each) for each in ("whole", "solve")
    )
    row += [rival, milliseconds(theirs[rival].best("whole")), f"{whole:.1f}x", f"{solve:.1f}x"]
    close = [name for name in finished if theirs[name].best("whole") < theirs[rival].best("whole") + _IMPORTS]
    new = _race_new_processes(task, [solver, *close], path, own.laps[0].answer, min(options.repeat + 1, 3))
    row += [f"{new[0]:.2f}", f"{min(new[1:]):.2f}", f"{min(new[1:]) / new[0]:.1f}x"]
    row += [racer.laps[0].peak_bytes // graph.m for racer in (own, theirs[rival])]
    return row, [whole, solve, min(new[1:]) / new[0]]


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
    add("suites", nargs="*", metavar="SUITE", help=f"default: all of {', '.join([*SOLVERS, *extras.SUITES])}")
    add("--only", metavar="A,B", help="these workloads alone")
    add("--file", action="append", default=[], type=Path, help="race on this file, and not on the workloads")
    add("--arch", default="cpu", choices=("cpu", "cuda", "vulkan"))
    add("--threads", type=int, help="for tpr (default: all cores)")
    add("--scale", type=float, default=1, help="multiplies every size")
    add("--repeat", type=int, default=4, help="laps after the first; the best counts")
    add("--limit", type=float, default=20, help="seconds that a peer gets, at scale 1")
    add("--brief", action="store_true", help="leave out the runs on one thread and with flows")
    add("--alone", action="store_true", help="leave out the peers")
    add("--stats", action="store_true", help="also print tpr's counters")
    options = parser.parse_args()
    if unknown := set(options.suites) - {*SOLVERS, *extras.SUITES}:
        parser.error(f"unknown suite: {', '.join(unknown)}")
    return options


def main() -> None:
    options = _arguments()
    for suite in options.suites or [*SOLVERS, *extras.SUITES]:
        print(f"\n### {suite}\n")
        with tempfile.TemporaryDirectory() as folder:
            if suite in extras.SUITES:
                extras.SUITES[suite](Path(folder), options.scale)
            else:
                _race_task(suite, options, Path(folder))


def _from_file(task: str, path: Path) -> Workload:
    return Workload(task, path.name, lambda _: tpr.read(path))


def _race_task(task: str, options: argparse.Namespace, folder: Path) -> None:
    workloads = [
        each
        for each in WORKLOADS
        if each.task == task and (not options.only or each.name in options.only.split(","))
    ]
    print_header(*_COLUMNS.split("|"))
    warm, new = [], []
    for workload in [_from_file(task, path) for path in options.file] or workloads:
        row, ratios = race(workload, options, folder)
        print_row(*row)
        warm += [ratios[:2]] if ratios else []
        new += ratios[2:]
    if warm:
        whole, solve = map(statistics.geometric_mean, zip(*warm, strict=True))
        print(f"\nGeometric mean: **{whole:.1f}x** whole, **{solve:.1f}x** solve, ", end="")
        print(f"**{statistics.geometric_mean(new):.1f}x** in a new process.")


if __name__ == "__main__":
    main()
