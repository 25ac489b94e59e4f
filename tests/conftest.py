import contextlib
import os
from collections import Counter

import emulator
import pytest
import regimes
from hypothesis import HealthCheck, Phase, settings
from support import skip_for_lack

import tpr
from kernels.runtime.launch import Kernel
from kernels.runtime.launcher import life
from tpr.tasks.methods import methods_of

LAUNCHES = Counter()
MARKERS = {
    "methods(task)": "run once for each of the task's methods on this arch",
    "cpu_only": "too large for an emulated GPU, or about a CPU method",
    "kernels": "tests an algorithm, so it is worth running on every arch",
    "regimes": "run again with the thresholds lowered, as every property test of an algorithm is",
}


def pytest_addoption(parser):
    parser.addoption("--arch", default="cpu", choices=["cpu", "cuda", "vulkan"], help="the arch to test on")
    parser.addoption("--emulate", action="store_true", help="run the cuda arch on the emulator")
    parser.addoption(
        "--check-bounds",
        action="store_true",
        help="the property tests alone, lowered, through Taichi's own launcher with its bounds checks on",
    )


def pytest_configure(config):
    for marker, meaning in MARKERS.items():
        config.addinivalue_line("markers", f"{marker}: {meaning}")
    if config.getoption("--emulate"):
        if reason := emulator.why_unavailable():
            raise pytest.UsageError(reason)
        emulator.install()
    if config.getoption("--check-bounds"):
        os.environ["TPR_LAUNCHER"] = "taichi"
        life.options["check_out_of_bound"] = life.options["debug"] = True
    is_quick = config.getoption("--arch") == "cpu" and not config.getoption("--check-bounds")
    examples = int(os.environ.get("TPR_EXAMPLES", 25 if is_quick else 5))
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

    launch = Kernel.__call__

    def counted(kernel, *arguments):
        launch(kernel, *arguments)
        LAUNCHES[kernel.name] += 1

    Kernel.__call__ = counted


def has_regimes(node):
    is_property = getattr(node.function, "is_hypothesis_test", False)
    return node.get_closest_marker("regimes") or (is_property and node.get_closest_marker("kernels"))


def pytest_generate_tests(metafunc):
    arch = metafunc.config.getoption("--arch")
    if marker := metafunc.definition.get_closest_marker("methods"):
        metafunc.parametrize("method", [method.name for method in methods_of(marker.args[0], arch)])
    if has_regimes(metafunc.definition):
        threads = (
            [3] if metafunc.config.getoption("--check-bounds") else [0, 1, 3, 8] if arch == "cpu" else [0, 1]
        )
        metafunc.parametrize("regime", threads, ids=lambda count: f"lowered-{count}" if count else "shipped")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--check-bounds"):
        items[:] = [item for item in items if has_regimes(item)]
    # A change of regime drops all workspaces, and on a GPU that means compiling again.
    items.sort(
        key=lambda item: (getattr(item, "callspec", None) and item.callspec.params.get("regime", 0)) or 0
    )


@pytest.fixture
def regime():
    """The threads of a run with lowered thresholds; 0 for the thresholds as shipped."""
    return 0


@pytest.fixture(autouse=True)
def arch(request, regime, last_regime=[0]):  # noqa: B006
    chosen = request.config.getoption("--arch")
    if chosen != "cpu" and request.node.get_closest_marker("cpu_only"):
        pytest.skip("runs on the cpu arch only")
    if regime != last_regime[0]:
        tpr.release()
        last_regime[0] = regime
    try:
        tpr.init(chosen)
    except tpr.InputError as missing:
        skip_for_lack(str(missing))
    with regimes.lowered(chosen, regime) if regime else contextlib.nullcontext():
        yield chosen


@pytest.fixture
def launched():
    """The launches of each kernel during this test."""
    before = LAUNCHES.copy()

    class Since:
        def __getitem__(self, name):
            return LAUNCHES[name] - before[name]

    return Since()
