"""`doctor --race`, and a Vulkan device that is not good enough."""

import pytest
from support import batch, records, script

import tpr.verify
from tpr.running import race


@pytest.mark.cpu_only
def test_a_race_times_each_arch_and_fails_on_a_wrong_answer(monkeypatch):
    monkeypatch.setattr("tpr.core.device.ARCHS", ("auto", "cpu"))
    monkeypatch.setattr(
        race, "GRAPHS", [(task, name, "layered-dag,n=50,edges=200") for task, name, _ in race.GRAPHS[2:]]
    )
    status, (report,) = records("doctor", "--race")
    assert (status, [list(row["seconds"]) for row in report["race"]]) == (0, [["cpu"]] * 4)
    monkeypatch.setattr("tpr.verify.scc.require", lambda holds, claim: tpr.verify.require(False, claim))
    status, out, _ = batch("doctor", "--race")
    assert (status, "scc of random on cpu: verification failed" in out) == (1, True)


@pytest.mark.kernels
def test_a_vulkan_device_without_wide_numbers_is_refused(arch):
    if arch != "vulkan":
        pytest.skip("needs the vulkan arch")
    source = """
        import tpr
        from tpr.kernels.runtime.launcher import vulkan
        vulkan.has_wide_numbers = lambda: False
        try: tpr.init("vulkan")
        except tpr.InputError as error: print(error)
        print(tpr.shortest_paths(tpr.Graph.from_edges([0], [1]), 0).arch)
    """
    refusal, arch_then = script(source)
    assert ("lacks 64-bit integer atomics or doubles" in refusal, arch_then) == (True, "cpu")
