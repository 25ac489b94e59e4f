"""`tpr --batch TASK FILE...`"""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from tpr.cli.display import ProgressLine, say, show
from tpr.errors import InputError
from tpr.formats.reading import is_column
from tpr.running.export import check_output, export
from tpr.running.jobs import Job, Outcome, run_job


def job_from(arguments: Namespace, **given: Any) -> Job:
    settings: dict[str, Any] = {}
    for name in {each.name for each in fields(Job)} & vars(arguments).keys():
        value = getattr(arguments, name)
        settings[name] = tuple(value) if isinstance(value, list) else value
    return Job(**settings | given)


def solve(arguments: Namespace) -> int:
    inputs, output = arguments.inputs, arguments.output
    if inputs.count("-") > (not arguments.jobs and not arguments.scheduler):
        raise InputError("standard input can be read only once, and not with --jobs or --scheduler")
    if arguments.jobs and arguments.scheduler:
        raise InputError("give --jobs or --scheduler, not both")
    template = job_from(arguments, input="", full=arguments.full or output is not None)
    if (
        template.columns is None
        and len(inputs) == 2
        and all(os.path.isfile(each) and is_column(each) for each in inputs)
    ):
        inputs, template = inputs[:1], replace(template, columns=inputs[1])
    if output is not None:
        check_output(output, inputs)

    status, kept = 0, []
    for outcome in _outcomes([replace(template, input=each) for each in inputs], arguments):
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
        if output is not None:
            kept.append(outcome)
    if any("error" not in outcome.record for outcome in kept):
        export(kept, output)
    return status


def _outcomes(jobs: list[Job], arguments: Namespace) -> Iterator[Outcome]:
    if not arguments.scheduler and not arguments.jobs:
        for job in jobs:
            with ProgressLine(job.input) as progress:
                outcome = run_job(job, progress)
            yield outcome
        return
    from tpr.running import spread

    keep_arrays = str(arguments.output).lower().endswith(".csv") or (arguments.full and not arguments.json)
    if arguments.scheduler:
        yield from spread.on_cluster(jobs, arguments.scheduler, keep_arrays)
    else:
        yield from spread.on_processes(jobs, arguments.jobs, keep_arrays)
