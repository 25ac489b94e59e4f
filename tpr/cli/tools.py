"""`tpr --batch generate`, `convert` and `doctor`."""

import inspect
import json
import platform
from argparse import Namespace
from dataclasses import replace
from importlib import metadata

from tpr import __version__, device, generators
from tpr.arrays import usable_cores
from tpr.cli.display import ProgressLine, say
from tpr.cli.tasks import job_from
from tpr.errors import InputError, TprError
from tpr.files import check_writable, printable
from tpr.formats import write
from tpr.formats.writing import output_format
from tpr.graph import Graph
from tpr.running import wording
from tpr.running.jobs import SCHEMA, load, samples_folder, split_vertices
from tpr.tasks.maxflow import max_flow

_PACKAGES = ("taichi", "numpy", "textual", "rich", "networkx", "matplotlib", "distributed")


def _output_path(arguments: Namespace) -> str:
    if (arguments.path is None) == (arguments.output is None):
        raise InputError("name one file to write")
    path: str = arguments.path or arguments.output or ""
    output_format(path, arguments.to)
    check_writable(path)
    return path


def _write(graph: Graph, path: str, arguments: Namespace) -> int:
    for note in (*graph.notes, *write(graph, path, arguments.to)):
        say(f"note: {note}")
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
    return _write(
        generators.generate(arguments.family, **{name: getattr(arguments, name) for name in names}),
        path,
        arguments,
    )


def convert(arguments: Namespace) -> int:
    path, job = _output_path(arguments), job_from(arguments, task="convert")
    device.choose("cpu")
    with ProgressLine(job.input) as progress:
        graph = load(job, progress)
    for role in ("source", "sink"):
        if names := graph.names_of(graph.positions(split_vertices(graph, getattr(job, role)), role)).tolist():
            graph = replace(graph, **{role: names if len(names) > 1 else names[0]})
    return _write(graph, path, arguments)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _try_arch(arch: str) -> str:
    try:
        device.choose(arch)
        device.backend(arch, retest=True)
        max_flow(Graph.from_edges([0, 1], [1, 2]), 0, 2, verify=True)
    except (TprError, RuntimeError) as error:
        return str(error).removeprefix(f"the {arch} arch is ")
    return "works"


def doctor(arguments: Namespace) -> int:
    versions = {
        "tpr": __version__,
        "python": platform.python_version(),
        **{name: _version(name) for name in _PACKAGES},
    }
    archs = {arch: _try_arch(arch) for arch in device.ARCHS[1:]}
    machine = {
        "platform": platform.platform(),
        "cores": usable_cores(),
        "cache": str(device.cache_folder()),
        "samples": str(samples_folder()),
    }
    if arguments.json:
        print(json.dumps({"schema": SCHEMA, "versions": versions, "archs": archs, **machine}))
    else:
        for title, section in (("Versions", versions), ("Archs", archs), ("Machine", machine)):
            print(title, *(f"  {name:12} {printable(value)}" for name, value in section.items()), sep="\n")
    return 0 if "works" in archs.values() else TprError.exit_status
