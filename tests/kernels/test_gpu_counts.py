"""What the GPU path may copy, and how much of its work may be in series."""

import pytest

from benchmarks.gpu_counts import CASES, Case, measure, realistic_device

pytestmark = [pytest.mark.kernels, pytest.mark.emulated]


@pytest.fixture(scope="module")
def _device():
    with realistic_device():
        yield


@pytest.mark.usefixtures("_device")
@pytest.mark.parametrize(
    "case", [each for each in CASES if each.is_bounded], ids=lambda each: f"{each.task}-{each.graph}"
)
def test_copies_and_serial_work_are_bounded(case):
    graph, _, counts = measure(case)
    assert graph.m >= 300_000
    assert 8 * graph.m <= counts.bytes_to_device + counts.bytes_to_host <= 14 * graph.m + 32 * graph.n
    assert counts.accesses_in_series <= graph.m / 10


@pytest.mark.usefixtures("_device")
@pytest.mark.parametrize(
    ("case", "most_calls"),
    [(Case("shortest-path", "road"), 1000), (Case("maxflow", "smooth image"), 1000)],
    ids=["road", "smooth image"],
)
def test_deep_problems_take_few_driver_calls(case, most_calls):
    _, result, counts = measure(case)
    assert counts.driver_calls <= most_calls
    assert result.method == "frontier" or counts.launches < 300
