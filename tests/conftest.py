import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from support import skip_for_lack

import tpr
from tpr.tasks.methods import methods_of


def pytest_addoption(parser):
    parser.addoption("--arch", default="cpu", choices=["cpu", "cuda", "vulkan"], help="the arch to test on")


def pytest_configure(config):
    config.addinivalue_line("markers", "methods(task): run once for each of the task's methods on this arch")
    config.addinivalue_line("markers", "cpu_only: too large for software Vulkan, or about a CPU method")
    config.addinivalue_line("markers", "kernels: tests an algorithm, so it is worth running on every arch")
    examples = int(os.environ.get("TPR_EXAMPLES", 25 if config.getoption("--arch") == "cpu" else 5))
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


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("methods"):
        methods = methods_of(marker.args[0], metafunc.config.getoption("--arch"))
        metafunc.parametrize("method", [method.name for method in methods])


@pytest.fixture(autouse=True)
def arch(request):
    chosen = request.config.getoption("--arch")
    if chosen != "cpu" and request.node.get_closest_marker("cpu_only"):
        pytest.skip("runs on the cpu arch only")
    try:
        return tpr.init(chosen)
    except tpr.InputError as missing:
        skip_for_lack(str(missing))
