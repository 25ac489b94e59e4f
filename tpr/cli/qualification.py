"""`tpr doctor --qualify`: runs the trials, and words their report."""

import itertools
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tpr.cli.display import ProgressLine
from tpr.core.files import check_writable, replacing
from tpr.core.results import Progress
from tpr.running import qualifying, wording

Rows = list[dict[str, Any]]


def qualify(archs: list[str], machine: list[str], path: str | None) -> tuple[dict[str, Any], list[str]]:
    """The outcome as data, and as lines. The report has the lines about the `machine` before those."""
    check_writable(path := path or time.strftime("tpr-qualify-%Y%m%d-%H%M%S.txt"))
    began = time.perf_counter()
    with ProgressLine("qualify") as line:
        rows = qualifying.qualify(
            archs,
            lambda done, total: line(
                Progress("verify", time.perf_counter() - began, {"done": done, "total": total})
            ),
        )
    every = [*rows["checks"], *rows["timings"]]
    states = Counter(row["state"] for row in every)
    passed = not states["FAILED"] and all(
        any(row["arch"] == arch and row["state"] == "passed" for row in every) for arch in archs
    )
    counts = ", ".join(f"{count} {state}" for state, count in states.most_common())
    verdict = (
        f"{' and '.join(archs)} {'passed' if passed else 'FAILED'} in "
        f"{time.perf_counter() - began:.0f} s: {counts}"
    )
    failures = [f"  {_named(row)}: {row['detail']}" for row in every if row["state"] == "FAILED"]
    brief = [*_timings(rows["timings"]), *["Failures"] * bool(failures), *failures]
    with replacing(path) as file:
        file.write("\n".join([verdict, *machine, *brief, *_checks(rows["checks"]), ""]).encode())
    return {"passed": passed, "report": path, **rows}, [*brief, verdict, f"The whole report is in {path}"]


def _named(row: dict[str, Any]) -> str:
    return "{kind}, {method} on {arch}, {arcs:,} arcs, seed {seed}".format(**row)


def _timings(rows: Rows) -> Iterator[str]:
    for place, (kind, group) in enumerate(itertools.groupby(rows, lambda row: row["kind"])):
        own = list(group)
        if not place:
            heads = (f"{row['threads']} thread" if row["arch"] == "cpu" else row["arch"] for row in own)
            yield f"Times (building and solving; about {own[0]['arcs']:,} arcs)"
            yield f"  {'':18}" + "".join(f"{each:>10}" for each in heads)
        cells = (wording.duration(row["seconds"]) if row["seconds"] else row["state"] for row in own)
        yield f"  {kind:18}" + "".join(f"{each:>10}" for each in cells)


def _checks(rows: Rows) -> Iterator[str]:
    yield "Checks (seeds 0, 1 and 2: flows and paths take small integers, large integers and floats in turn)"
    groups: dict[tuple[Any, ...], Rows] = {}
    for row in rows:
        groups.setdefault((row["arch"], row["kind"], row["method"], row["arcs"]), []).append(row)
    for (arch, kind, method, arcs), own in groups.items():
        details = "; ".join(dict.fromkeys(row["detail"] for row in own if row["detail"]))
        states = ", ".join(row["state"] for row in own)
        yield f"  {arch:5}{kind:16}{method:17}{arcs:>10,} arcs  {states}  {details}".rstrip()
