"""Writes full results as JSON or CSV, and masks as pictures."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from tpr.core.errors import InputError
from tpr.core.files import check_writable, replacing, spreadsheet_text
from tpr.formats.pictures.masks import MASK_ENDINGS, check_mask_path, ending_of, write_mask, write_png
from tpr.running.catalog import TASKS
from tpr.running.jobs import Job, Outcome
from tpr.running.reports import Table
from tpr.tasks.distances import Distances
from tpr.tasks.grid_cut import GridCut
from tpr.tasks.many import streams
from tpr.tasks.segment import Segmentation

_ROWS_AT_ONCE = 1 << 16


def is_mask(path: str | None) -> bool:
    return ending_of(path) is not None


def is_streamed(path: str | None, job: Job) -> bool:
    return job.task == "distances" and str(path).lower().endswith((".csv", ".npy"))


def mask_path(pattern: str, source: str) -> str:
    return pattern.replace(
        "{name}", Path(source.removesuffix(".gz") if source.endswith(".nii.gz") else source).stem
    )


def check_output(path: str, inputs: list[str], job: Job) -> None:
    endings = (
        *MASK_ENDINGS * TASKS[job.task].takes_picture,
        *[".npy"] * (job.task == "distances"),
        ".json",
        ".csv",
    )
    if not path.lower().removesuffix(os.sep).endswith(endings):
        raise InputError(f"the output {path} must end in {', '.join(endings[:-1])} or .csv")
    if (path.lower().endswith(".csv") or is_streamed(path, job)) and len(inputs) > 1:
        raise InputError(f"a {path[-4:]} output holds the result of one input; for several, use .json")
    paths = [mask_path(path, each) for each in inputs] if is_mask(path) else [path]
    if len(set(paths)) < len(paths):
        raise InputError("each picture needs a mask of its own: put {name} in the output, for unlike names")
    given = list(filter(os.path.exists, (*inputs, *job.files)))
    read = {_identity(each) for path in given for each in (Path(path), *Path(path).resolve().parents)}
    for each in paths:
        if os.path.exists(each) and _identity(each) in read and (os.path.isfile(each) or is_mask(each)):
            raise InputError(f"the output {each} would overwrite the input")
        (check_mask_path if is_mask(each) else check_writable)(each)


def check_cut_out(path: str, output: str | None, inputs: list[str], job: Job) -> None:
    if ending_of(path) != ".png" or (output and os.path.realpath(path) == os.path.realpath(output)):
        raise InputError(f"the cut-out {path} must be a .png file of its own")
    check_output(path, inputs, job)


def check_copy(path: str, job: Job) -> None:
    if not path.lower().endswith((".csv", ".xlsx")):
        raise InputError(f"the changed table {path} must end in .csv or .xlsx")
    if job.reads(path):
        raise InputError(f"{path} would overwrite the input: give the changed table a name of its own")
    check_writable(path)


def export_cut_out(outcome: Outcome, pattern: str) -> None:
    assert isinstance(outcome.result, Segmentation)
    if outcome.result.mask.ndim > 2:
        raise InputError("a cut-out is of a picture, and this is a volume")
    with replacing(path := mask_path(pattern, outcome.job.input)) as file:
        write_png(outcome.result.cut_out(outcome.graph), file, path)


def _identity(path: str | Path) -> tuple[int, int]:
    return os.stat(path).st_dev, os.stat(path).st_ino


def export(outcomes: list[Outcome], path: str) -> None:
    """Several outcomes become a JSON array."""
    if is_mask(path) and isinstance(table := outcomes[0].result, Distances):
        with streams.writing(path, table.sources, table.targets, False) as write:
            return write(slice(None), table.matrix)
    if is_mask(path):
        cut = outcomes[0].result
        assert isinstance(cut, GridCut)
        return write_mask(cut.labels, mask_path(path, outcomes[0].job.input), outcomes[0].graph.header)
    if path.lower().endswith(".csv"):
        return write_csv(outcomes[0].table(), path)
    records = [outcome.full_record() for outcome in outcomes]
    with replacing(path) as file:
        file.write(json.dumps(records if len(records) > 1 else records[0]).encode() + b"\n")


def write_csv(table: Table | dict[str, list[Any]], path: Any) -> None:
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="", write_through=True)
        writer = csv.writer(text)
        writer.writerow(table)
        for begin in range(0, max(map(len, table.values())), _ROWS_AT_ONCE):
            writer.writerows(
                zip(
                    *(_cells(column[begin : begin + _ROWS_AT_ONCE]) for column in table.values()), strict=True
                )
            )
        text.detach()


def _cells(column: Any) -> Any:
    return (
        map(spreadsheet_text, column)
        if isinstance(column, list) or column.dtype.kind == "O"
        else column.tolist()
    )
