"""Runs the examples in the README and the docs."""

import re
import shlex

import pytest
from support import ROOT, SAMPLES, batch

import tpr
from tpr.formats.catalog import FORMATS
from tpr.tasks.methods import METHODS

pytestmark = pytest.mark.cpu_only
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.DOTALL)
    found = [(page, block) for page in PAGES for block in pattern.findall(page.read_text())]
    return pytest.mark.parametrize(
        "block", [block for _, block in found], ids=[page.name for page, _ in found]
    )


@pytest.fixture(autouse=True)
def beside_the_samples(tmp_path, monkeypatch):
    (tmp_path / "graphs").symlink_to(SAMPLES)
    monkeypatch.chdir(tmp_path)


@blocks("python")
def test_python_example(block):
    assert "assert" in block
    exec(block, {})


@blocks("console")
def test_command_example(block):
    for command, shown in re.findall(r"\$ tpr (.*)\n(.*)", block):
        status, out, err = batch(*shlex.split(command))
        assert status == 0
        assert shown in out + err


def test_format_examples(tmp_path):
    rows = re.findall(r"(?m)^\| `(\w+)` \| (?:`(.* / .*?)` \|)?", (ROOT / "docs/formats.md").read_text())
    assert [name for name, _ in rows] == list(FORMATS)
    for name, example in (row for row in rows if row[1]):
        (tmp_path / "example").write_text(example.replace(" / ", "\n"))
        assert tpr.read("example").format == name


def test_every_method_is_explained():
    text = (ROOT / "docs/algorithms.md").read_text()
    assert all(f"**`{method.name}`**" in text for method in METHODS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()
