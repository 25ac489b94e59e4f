"""Earlier runs, kept in a file: one JSON object a line, with its format's version, its job and its record."""

import contextlib
import json
import os
from collections import deque
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from tpr.running import wording
from tpr.running.catalog import TASKS
from tpr.running.changes import Change
from tpr.running.jobs import GENERATED, Job
from tpr.tui.worker.protocol import Solved

VERSION = 1
_SHOWN, _LONGEST_LINE = 200, 100_000
_PATHS = ("input", "seeds", "supplies", "trips", "pairs", "columns")


def _file() -> Path:
    return Path(os.environ.get("TPR_HISTORY") or user_state_path("tpr") / "history.jsonl")


def keep(solved: Solved) -> None:
    """Appends, so that two apps at once lose nothing. A full disk costs only the history."""
    job = {name: value for name, value in asdict(solved.job).items() if value != getattr(Job, name, None)}
    with contextlib.suppress(OSError):
        entry = {
            "version": VERSION,
            "folder": os.getcwd(),
            "job": job,
            "raced": solved.raced,
            "when": solved.when,
        }
        record = solved.record
        if len(json.dumps(record, default=str)) > _LONGEST_LINE:
            listed = {
                key: [wording.entry(key, each)]
                for key, each in record["result"].items()
                if isinstance(each, list)
            }
            record = {**record, "result": record["result"] | listed}
        _file().parent.mkdir(parents=True, exist_ok=True)
        with _file().open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps({**entry, "record": record}, default=str))


def _from(folder: str, path: str) -> str:
    return str(Path(folder, path)) if not path.startswith(GENERATED) and Path(folder, path).exists() else path


def _solved(line: bytes) -> Solved | None:
    """None for a line that is damaged, or of a later version."""
    try:
        entry = json.loads(line)
        options: Any = {
            name: tuple(each) if isinstance(each, list) else each for name, each in entry["job"].items()
        }
        if isinstance(options.get("supplies"), str):  # once there could be only one
            options["supplies"] = (options["supplies"],)
        options["changes"] = tuple(
            Change(role, tuple(names), value) for role, names, value in options.get("changes", ())
        )
        job = Job(**options)
        if entry["version"] != VERSION or job.task not in TASKS or not wording.lines(entry["record"]):
            return None
        for name in _PATHS * (entry["folder"] != os.getcwd()):
            if given := getattr(job, name):
                moved: Any = (
                    _from(entry["folder"], given)
                    if isinstance(given, str)
                    else tuple(_from(entry["folder"], each) for each in given)
                )
                job = replace(job, **{name: moved})
        return Solved(job, entry["record"], raced=entry["raced"], when=str(entry.get("when", "")))
    except (ValueError, KeyError, TypeError, AttributeError, OSError):
        return None


def earlier() -> list[Solved]:
    try:
        with _file().open("rb") as file:
            return [solved for line in deque(file, _SHOWN) if (solved := _solved(line))]
    except OSError:
        return []
