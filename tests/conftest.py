import contextlib
import os
import sys
import tempfile
import uuid
from collections import Counter

import emulator
import pytest
import regimes
from hypothesis import HealthCheck, Phase, settings
from support import LACKS_RUST, LAUNCHES, NO_RUST, launch_notes, skip_for_lack

import tpr
from tpr.core import messages
from tpr.kernels.runtime.direct import machine
from tpr.kernels.runtime.direct.lowering import SCALAR_LOOP
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.launcher import life
from tpr.running.wording import flag
from tpr.tasks.methods import methods_of

MARKERS = {
    "methods(task)": "run once for each of the task's methods on this arch",
    "cpu_only": "too large for an emulated GPU, or about a CPU method",
    "emulated": "needs the CUDA emulator",
    "kernels": "tests an algorithm, so it is worth running on every arch",
    "regimes": "run again with the thresholds lowered, as every property test of an algorithm is",
    "extra": "slow, mostly for compiling: runs with --all, and never on GPUs or with bounds checks",
    "slow_on_vulkan": "about the host's side, which CUDA covers in less time",
    "last": "looks back on all the other tests",
}
OPTIONS = {
    "--all": "also the slow tests: every type of weight, every view of the app, Dask workers, `tpr prepare`",
    "--emulate": "run the cuda arch on the emulator",
    "--check-bounds": "only the lowered tests, through Taichi's own launcher with its bounds checks on",
}
LAST_REGIME = pytest.StashKey()


def pytest_addoption(parser):
    parser.addoption("--arch", default="cpu", choices=["cpu", "cuda", "vulkan"], help="the arch to test on")
    for option, meaning in OPTIONS.items():
        parser.addoption(option, action="store_true", help=meaning)


class SkipCalamine:
    @staticmethod
    def find_spec(name, *_):
        return pytest.skip(NO_RUST) if name == "python_calamine" else None


def pytest_configure(config):
    for marker, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{marker}: {meaning}")
    if config.getoption("--emulate"):
        if reason := emulator.why_unavailable():
            raise pytest.UsageError(reason)
        emulator.install()
    if config.getoption("--check-bounds"):
        os.environ["TPR_LAUNCHER"] = "taichi"
        life.options["debug"] = True
    if LACKS_RUST:
        sys.meta_path.insert(0, SkipCalamine)
    examples = {"cpu": 15, "cuda": 6, "vulkan": 3}[config.getoption("--arch")]
    examples = int(os.environ.get("TPR_EXAMPLES", 8 if config.getoption("--check-bounds") else examples))
    settings.register_profile(
        "tpr",
        max_examples=examples,
        deadline=None,
        derandomize=True,
        phases=[Phase.generate, Phase.shrink] if examples > 8 else [Phase.generate],
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("tpr")

    if not hasattr(config, "workerinput"):  # pytest-xdist's workers inherit it
        folder = tempfile.TemporaryDirectory(prefix="tpr-launches-")
        config.add_cleanup(folder.cleanup)
        os.environ["TPR_TEST_LAUNCHES"] = folder.name

    def counting(launch):
        def counted(kernel, *arguments, **options):
            launch(kernel, *arguments, **options)
            if is_real(arguments):
                if kernel.name not in LAUNCHES:
                    (launch_notes() / kernel.name).touch()
                LAUNCHES[kernel.name] += 1

        return counted

    Kernel.__call__, Kernel.repeat = counting(Kernel.__call__), counting(Kernel.repeat)
    load = machine.load

    def load_if_vectorised(code, *symbols):
        assert SCALAR_LOOP.encode() not in code, f"a loop of {symbols[0]} that asks for vectors has none"
        return load(code, *symbols)

    machine.load = load_if_vectorised


def is_real(arguments):
    """Not for an empty graph, whose sizes are all 0 and whose other numbers are at most 1."""
    numbers = [each for each in arguments if type(each) is int]
    return not numbers or max(numbers) > 1


def has_regimes(node):
    is_property = getattr(node.function, "is_hypothesis_test", False)
    return node.get_closest_marker("regimes") or (is_property and node.get_closest_marker("kernels"))


def pytest_generate_tests(metafunc):
    arch = metafunc.config.getoption("--arch")
    if marker := metafunc.definition.get_closest_marker("methods"):
        metafunc.parametrize("method", [method.name for method in methods_of(marker.args[0], arch)])
    if has_regimes(metafunc.definition):
        threads = {"cpu": [0, 1, 3, 8], "cuda": [0, 1], "vulkan": [0]}[arch]  # its launches are slow
        metafunc.parametrize(
            "regime",
            [3] if metafunc.config.getoption("--check-bounds") else threads,
            ids=lambda count: f"lowered-{count}" if count else "shipped",
        )


def pytest_collection_modifyitems(config, items):
    def place(item):
        """A change of regime drops all workspaces, and on a GPU that means compiling again."""
        regime = item.callspec.params.get("regime", 0) if hasattr(item, "callspec") else 0
        return bool(item.get_closest_marker("last")), regime

    if config.getoption("--check-bounds"):
        items[:] = filter(has_regimes, items)
    if (
        not config.getoption("--all")
        or config.getoption("--check-bounds")
        or config.getoption("--arch") != "cpu"
    ):
        items[:] = (item for item in items if not item.get_closest_marker("extra"))
    if config.getoption("--arch") == "vulkan":
        items[:] = (item for item in items if not item.get_closest_marker("slow_on_vulkan"))
    if not config.getoption("--emulate"):
        items[:] = (item for item in items if not item.get_closest_marker("emulated"))
    items.sort(key=place)


@pytest.fixture
def regime():
    """The threads of a run with lowered thresholds; 0 for the thresholds as shipped."""
    return 0


@pytest.fixture(autouse=True)
def arch(request, regime):
    config = request.config
    chosen = config.getoption("--arch")
    if chosen != "cpu" and request.node.get_closest_marker("cpu_only"):
        pytest.skip("runs on the cpu arch only")
    if regime != config.stash.get(LAST_REGIME, 0):
        config.stash[LAST_REGIME] = regime
        tpr.release()
    try:
        tpr.init(chosen, regime or None)
    except tpr.InputError as missing:
        skip_for_lack(str(missing))
    with regimes.lowered() if regime else contextlib.nullcontext():
        yield chosen
    assert not (config.getoption("--emulate") and emulator.complaint())


@pytest.fixture
def flags(monkeypatch):
    """Messages name options as the command does."""
    monkeypatch.setattr(messages, "as_argument", flag)


@pytest.fixture(autouse=True)
def a_history_of_its_own(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TPR_HISTORY", str(tmp_path_factory.getbasetemp() / f"history-{uuid.uuid4().hex}"))


@pytest.fixture
def launched():
    """`launched()` counts the launches of each kernel since this test began."""
    before = Counter(LAUNCHES)
    return lambda: LAUNCHES - before
