"""`tpr generate` and `convert`."""

import inspect
import json
from argparse import Namespace
from dataclasses import replace

from tpr.cli.display import ProgressLine, say
from tpr.cli.tasks import job_from
from tpr.core.errors import InputError
from tpr.core.files import check_writable
from tpr.core.graph import Graph
from tpr.formats import generators
from tpr.formats.saving.parts import renamed
from tpr.formats.writing import first_number, output_format, write
from tpr.running import wording
from tpr.running.jobs import SCHEMA, load, split_vertices
from tpr.running.wording import with_flags


def _output_path(arguments: Namespace) -> str:
    if (arguments.path is None) == (arguments.output is None):
        raise InputError("name one file to write")
    path: str = arguments.path or arguments.output or ""
    output_format(path, arguments.to)
    check_writable(path)
    return path


def _write(graph: Graph, path: str, arguments: Namespace) -> int:
    drop = [each for given in arguments.drop for each in given.split(",")]
    for note in (*graph.notes, *write(graph, path, arguments.to, drop=drop)):
        say(f"note: {with_flags(note)}")
    if arguments.json:
        size = {"vertices": graph.n, "edges": graph.m}
        print(json.dumps({"schema": SCHEMA, "output": path, **size, "read_as": graph.read_as or None}))
    else:
        if graph.read_as:
            say(f"read as {wording.reading(graph.read_as)}")
        say(f"wrote {path}: {graph.n:,} vertices, {graph.m:,} edges")
    return 0


def generate(arguments: Namespace) -> int:
    path, names = _output_path(arguments), inspect.signature(generators.FAMILIES[arguments.family]).parameters
    graph = generators.generate(arguments.family, **{name: getattr(arguments, name) for name in names})
    # Its vertices had no names before, so they take the format's own numbers.
    return _write(
        renamed(graph, first_id=first_number(output_format(path, arguments.to)[0])), path, arguments
    )


def convert(arguments: Namespace) -> int:
    path, job = _output_path(arguments), job_from(arguments, task="convert")
    if job.reads(path):
        raise InputError(f"the output {path} would overwrite the input")
    with ProgressLine(job.input) as progress:
        graph = load(job, progress)
    for role in ("source", "sink"):
        if names := graph.names_of(graph.positions(split_vertices(graph, getattr(job, role)), role)).tolist():
            graph = replace(graph, **{role: names if len(names) > 1 else names[0]})
    return _write(graph, path, arguments)
