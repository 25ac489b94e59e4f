"""`tpr TASK FILE...`"""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from tpr.cli.display import ProgressLine, say, show
from tpr.core import shell
from tpr.core.errors import InputError, TprError
from tpr.formats.reading import is_column
from tpr.running.catalog import TASKS
from tpr.running.export import (
    check_copy,
    check_cut_out,
    check_output,
    export,
    export_cut_out,
    is_mask,
    is_streamed,
    mask_path,
)
from tpr.running.jobs import Job, Outcome, failure, run_job


def job_from(arguments: Namespace, **given: Any) -> Job:
    settings: dict[str, Any] = {}
    for name in {each.name for each in fields(Job)} & vars(arguments).keys():
        value = getattr(arguments, name)
        settings[name] = tuple(value) if isinstance(value, list) else value
    return Job(**settings | given)


def solve(arguments: Namespace) -> int:
    inputs, output = shell.expanded(arguments.inputs), arguments.output
    if inputs.count("-") > (not arguments.jobs and not arguments.scheduler):
        raise InputError("standard input can be read only once, and not with --jobs or --scheduler")
    if arguments.jobs and arguments.scheduler:
        raise InputError("give --jobs or --scheduler, not both")
    if getattr(arguments, "seeds", None) == "-":
        raise InputError("the seeds must be a file")
    template = job_from(arguments, input="", full=arguments.full or output is not None)
    if (
        "columns" in arguments
        and template.columns is None
        and len(inputs) == 2
        and all(os.path.isfile(each) and is_column(each) for each in inputs)
    ):
        inputs, template = inputs[:1], replace(template, columns=inputs[1])
    if output is not None:
        check_output(output, inputs, template)
    if is_streamed(output, template) and not arguments.full:
        template, output = replace(template, streams_to=output, full=False), None
    if cut_out := getattr(arguments, "cut_out", None):
        check_cut_out(cut_out, output, inputs, template)

    if copy := getattr(arguments, "save", None):
        _check_copy(copy, output, inputs, template, arguments)

    status, kept = 0, []
    for outcome in _outcomes([replace(template, input=each) for each in inputs], arguments):
        try:
            if is_mask(output) and "error" not in outcome.record:
                export([outcome], output)
            if cut_out and "error" not in outcome.record:
                export_cut_out(outcome, cut_out)
            if copy and outcome.changed:
                from tpr.running.saving import save_copy

                say("; ".join([f"wrote {copy}", *save_copy(outcome.job, outcome.changed, copy)]))
        except TprError as error:
            outcome = failure(outcome.job, error)
        status = max(status, outcome.status)
        for note in outcome.record.get("notes", ()):
            say(f"{outcome.job.input}: note: {note}")
        if "error" in outcome.record:
            say(outcome.record["error"])
        if arguments.json:
            sys.stdout.write(json.dumps(outcome.full_record() if arguments.full else outcome.record) + "\n")
            sys.stdout.flush()
        elif "error" not in outcome.record:
            show(outcome, arguments.full)
        if output is not None and not is_mask(output):
            kept.append(outcome)
    if any("error" not in outcome.record for outcome in kept):
        export(kept, output)
    return status


def _check_copy(path: str, output: str | None, inputs: list[str], job: Job, arguments: Namespace) -> None:
    if len(inputs) > 1 or arguments.jobs or arguments.scheduler:
        raise InputError("--save is for one input, without --jobs or --scheduler")
    if os.path.realpath(path) in map(os.path.realpath, filter(None, (output, job.streams_to))):
        raise InputError("--save and --output need a file each")
    check_copy(path, replace(job, input=inputs[0]))


def _outcomes(jobs: list[Job], arguments: Namespace) -> Iterator[Outcome]:
    if "memory" in arguments and any(scans := [_scan_for(job, arguments) for job in jobs]):
        yield from (_run_picture(job, scan, arguments) for job, scan in zip(jobs, scans, strict=True))
        return
    if getattr(arguments, "checkpoint", None):
        raise InputError(
            "--checkpoint is for a Zarr array, a TIFF stack or a .npy file that is cut in chunks"
        )
    if not arguments.scheduler and not arguments.jobs:
        yield from _one_by_one(jobs)
        return
    from tpr.running import cluster, spread
    from tpr.tasks.many.sharing import on_cluster

    if arguments.scheduler and TASKS[jobs[0].task].is_shared:
        with cluster.watched(arguments.scheduler, say, jobs[0].timeout) as watch, on_cluster(watch.client):
            yield from _one_by_one(jobs)
        return
    keep_arrays = str(arguments.output).lower().endswith(".csv") or (arguments.full and not arguments.json)
    keep_arrays |= is_mask(arguments.output) or bool(getattr(arguments, "cut_out", None))
    if arguments.scheduler:
        yield from spread.on_cluster(jobs, arguments.scheduler, keep_arrays, say)
    else:
        yield from spread.on_processes(jobs, arguments.jobs, keep_arrays)


def _one_by_one(jobs: list[Job]) -> Iterator[Outcome]:
    for job in jobs:
        with ProgressLine(job.input) as progress:
            outcome = run_job(job, progress)
        yield outcome


def _scan_for(job: Job, arguments: Namespace) -> Any:
    from tpr.running.volumes import Spreading, scan_for

    return scan_for(job, Spreading(arguments.scheduler, arguments.memory))


def _run_picture(job: Job, scan: Any, arguments: Namespace) -> Outcome:
    """One input after another, since each that is cut in chunks has all the workers."""
    from tpr.formats.pictures.masks import check_mask_path
    from tpr.running.volumes import Spreading, run_in_chunks

    with ProgressLine(job.input) as progress:
        if scan is None:
            return run_job(job, progress)
        try:
            if (
                arguments.full
                or arguments.cut_out
                or not (arguments.output is None or is_mask(arguments.output))
            ):
                raise InputError(
                    "a cut in chunks gives only a mask: leave out --full, --cut-out, .csv and .json"
                )
            if arguments.output is not None:
                check_mask_path(mask_path(arguments.output, job.input), len(scan.shape))
        except InputError as error:
            return failure(job, error)
        return run_in_chunks(job, scan, Spreading(arguments.scheduler, arguments.memory, say), progress)
