"""Every name, argument, flag and JSON key that a release had is still here, and its files still open."""

import functools
import inspect
import json
import re

import pytest
from support import SAMPLES, SHARED, arcs, batch, records

import tpr

pytestmark = pytest.mark.cpu_only
RELEASES = sorted((SHARED.parent / "released").glob("*/release.json"))
INPUTS = {
    "maxflow": [["pipeline.max"]],
    "triangles": [["imports.txt"]],
    "scc": [["imports.txt"]],
    "shortest-path": [["ferries.csv", "--target", "Eelness"], ["arbitrage.txt"]],
    "critical-path": [["house.csv"], ["imports.txt"]],
}
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)


def keys_in(value):
    return (
        {*value, *(key for each in value.values() for key in keys_in(each))}
        if isinstance(value, dict)
        else set()
    )


@functools.cache
def json_keys(task):
    lines = (records(task, SAMPLES / name, *more, "--full")[1][0] for name, *more in INPUTS[task])
    return set().union(*map(keys_in, lines))


@functools.cache
def help_of(command):
    return batch(command, "--help")[1]


def is_kept(promise):
    command, *words = promise.split()
    if words[:1] == ["json"]:
        return words[1] in json_keys(command)
    if words:
        return all(re.search(rf"(?<![\w-]){word}(?![\w-])", help_of(command)) for word in words)
    name, member, argument, place = re.fullmatch(
        r"(\w+)(?:\.(\w+))?(?:\((\w+)(?:@(\d+))?\))?", promise
    ).groups()
    if name not in tpr.__all__:
        return False
    owner = getattr(tpr, name)
    if argument is None:
        return member is None or hasattr(owner, member) or member in owner.__dataclass_fields__
    parameters = inspect.signature(getattr(owner, member) if member else owner).parameters
    if place is None:
        return argument in parameters
    return (
        list(parameters)[int(place) :][:1] == [argument]
        and parameters[argument].kind != inspect.Parameter.KEYWORD_ONLY
    )


@every_release
def test_the_surface_is_kept(release):
    surface = json.loads(release.read_text())["surface"]
    assert [promise for promise in surface if not is_kept(promise)] == []


def test_a_broken_promise_is_seen():
    broken = ["gone", "Graph.gone", "max_flow(gone)", "max_flow(sink@1)", "scc --gone", "scc json gone"]
    assert not any(map(is_kept, broken))


@every_release
def test_its_files_open_whole(release):
    for name, (n, source, sink, stored) in json.loads(release.read_text())["files"].items():
        graph = tpr.read(release.parent / name)
        assert (graph.n, str(graph.source), str(graph.sink)) == (n, source, sink)
        assert arcs(graph) == sorted(map(tuple, stored))
