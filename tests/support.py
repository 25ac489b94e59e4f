import contextlib
import ctypes.util
import io
import json
import os
import subprocess
import sys
import textwrap
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from tpr.__main__ import main
from tpr.core import device
from tpr.kernels.runtime.run import Run

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "graphs"
SHARED = ROOT.parent / "shared" / "graphs"
LAUNCHES = Counter()  # of each kernel, on real data
ON_WINDOWS = sys.platform == "win32"
LACKS_RUST = ON_WINDOWS and not ctypes.util.find_library("bcryptprimitives")
NO_RUST = "Polars and calamine need bcryptprimitives.dll, which Windows has and this Wine lacks"
needs_polars = pytest.mark.skipif(LACKS_RUST, reason=NO_RUST)


def posix_only(what):
    return pytest.mark.skipif(ON_WINDOWS, reason=f"Windows has no {what}")


def launch_notes():
    """A folder with a file for each kernel that any of the test processes has launched on real data."""
    return Path(os.environ["TPR_TEST_LAUNCHES"])


def skip_for_lack(reason):
    (pytest.fail if os.environ.get("TPR_REQUIRE_TOOLS") else pytest.skip)(reason)


def batch(*arguments):
    """Run the command line in this process. Returns its status, standard output and standard error."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        try:
            status = main(["--batch", *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def records(*arguments):
    status, out, _ = batch(*arguments, "--json")
    return status, [json.loads(line) for line in out.splitlines()]


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, **{"cwd": ROOT, "capture_output": True, "encoding": "utf-8", "timeout": 240, **options}
    )


def script(source, **environment):
    """Run Python source in a process of its own, which must end quietly. Returns its lines of output."""
    done = python(
        "-c", textwrap.dedent(source), env={**os.environ, **{k: str(v) for k, v in environment.items()}}
    )
    assert (done.returncode, done.stderr.strip()) == (0, "")
    return done.stdout.splitlines()


def arcs(graph):
    """As sorted (tail, head, weight), by name."""
    columns = (graph.names_of(graph.tails), graph.names_of(graph.heads), graph.weights_of())
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def a_run(**options):
    """For launching kernels by hand, on the arch under test."""
    return Run(device.backend(device.choice.arch), device.thread_count(), **options)


def chiefly(names, *chosen):
    """Each parameter compiles kernels of its own, so without --all, only the chosen run."""
    return [pytest.param(name, marks=() if name in chosen else pytest.mark.extra) for name in names]


def fewer_where_compiling_is_slow(test):
    """For a property test whose every example has fields of its own, for which Taichi's launcher compiles."""
    return test if settings().max_examples > 8 else settings(max_examples=2)(test)
