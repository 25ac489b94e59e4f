"""Runs the examples in the README and the docs."""

import doctest
import inspect
import re
import shlex
import shutil

import numpy as np
import pytest
from support import ROOT, SAMPLES, batch

import tpr
from tpr.formats.catalog import FORMATS
from tpr.tasks.methods import METHODS

pytestmark = pytest.mark.cpu_only
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    found = [(page, block) for page in PAGES for block in pattern.findall(page.read_text("utf-8"))]
    return pytest.mark.parametrize(
        "block", [block for _, block in found], ids=[page.name for page, _ in found]
    )


@pytest.fixture(autouse=True)
def beside_the_samples(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "graphs")  # on Windows, a link takes a privilege
    monkeypatch.chdir(tmp_path)


LESSONS = [
    pytest.param(found, id=page.name)
    for page in PAGES
    if (found := re.findall(r"(?s)```python\n(.*?)```\s*(?:```text\n(.*?)```)?", page.read_text("utf-8")))
]


@pytest.mark.parametrize("examples", LESSONS)
def test_python_examples_print_what_the_page_shows(examples, capsys):
    """One may go on from the one before."""
    names = {}
    for code, shown in examples:
        exec(code, names)
        printed = capsys.readouterr().out
        assert shown and [line.rstrip() for line in printed.splitlines()] == shown.splitlines()


MAKERS = (
    "from_edges",
    "from_table",
    "from_scipy",
    "from_dense",
    "from_networkx",
    "with_weights",
    "undirected",
)
PUBLIC = [
    *(each for name in tpr.__all__ if inspect.isfunction(each := getattr(tpr, name))),
    *(getattr(tpr.Graph, name) for name in MAKERS),
    *(tpr.Result.to_frame, tpr.FlowSolver, tpr.GridSolver),
]


@pytest.mark.parametrize("function", PUBLIC, ids=lambda each: each.__name__)
def test_a_docstring_has_each_parameter_and_a_true_example(function):
    text = inspect.getdoc(function)
    listed = re.findall(
        r"\w+", " ".join(re.findall(r"(?m)^([*\w, ]+?)(?: : .*)?$", text.partition("Parameters\n")[2]))
    )
    assert set(inspect.signature(function).parameters) <= {"self", *listed}
    assert "\nReturns\n---" in text or inspect.isclass(function)
    test = doctest.DocTestParser().get_doctest(text, {"tpr": tpr, "np": np}, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert (failed, tried > 0) == (0, True)


@blocks("console")
def test_command_example(block):
    for command, shown in re.findall(r"\$ tpr (.*)\n((?:[^$\n].*\n)+)", block):
        status, out, err = batch(*shlex.split(command))
        assert status == 0
        assert [line for line in shown.splitlines() if line not in out + err] == [], out


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_a_page_shows_the_samples_that_it_uses(page):
    text = page.read_text("utf-8")
    used = set(re.findall(r"graphs/\w+\.(?:csv|max|min|txt|mtx|gr)", text))
    shown = dict(re.findall(r"(?s)```csv (\S+)\n(.*?)```", text))
    assert shown == {name: (ROOT / name).read_text() for name in used}


def test_format_examples(tmp_path):
    rows = re.findall(
        r"(?m)^\| `(\w+)` \| (?:`(.* / .*?)` \|)?", (ROOT / "docs/formats.md").read_text("utf-8")
    )
    assert [name for name, _ in rows] == list(FORMATS)
    for name, example in (row for row in rows if row[1]):
        (tmp_path / "example").write_text(example.replace(" / ", "\n"))
        assert tpr.read("example").format == name


def test_every_method_is_explained():
    text = (ROOT / "docs/algorithms.md").read_text("utf-8")
    assert all(f"**`{method.name}`**" in text for method in METHODS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
