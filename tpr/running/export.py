"""Writes full results as JSON or CSV."""

import csv
import io
import json
import os
from typing import Any

from tpr.errors import InputError
from tpr.files import check_writable, replacing, spreadsheet_text
from tpr.running.catalog import Table
from tpr.running.jobs import Outcome

_ROWS_AT_ONCE = 1 << 16


def check_output(path: str, inputs: list[str]) -> None:
    if not path.lower().endswith((".json", ".csv")):
        raise InputError(f"the output {path} must end in .json or .csv")
    if path.lower().endswith(".csv") and len(inputs) > 1:
        raise InputError("a .csv output holds the result of one input; for several, use .json")
    if os.path.exists(path) and any(os.path.exists(each) and os.path.samefile(path, each) for each in inputs):
        raise InputError(f"the output {path} would overwrite the input")
    check_writable(path)


def export(outcomes: list[Outcome], path: str) -> None:
    """Several outcomes become a JSON array."""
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
