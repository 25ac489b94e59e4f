"""`doctor --race`, and a Vulkan device that is not good enough."""

import pytest
from support import batch, records, script

import tpr.verify
from tpr.kernels.runtime import allowance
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


V1 = {"cpu.cfs_quota_us": "50000", "cpu.cfs_period_us": "100000", "memory.limit_in_bytes": "9000"}
V1 |= {"memory.usage_in_bytes": "5000", "memory.stat": "inactive_file 1\ntotal_inactive_file 700"}
V2 = {
    "cpu.max": "50000 100000",
    "memory.max": "9000",
    "memory.current": "5000",
    "memory.stat": "inactive_file 700",
}


@pytest.mark.parametrize(
    ("files", "kind", "line", "root"),
    [
        (V1, "cgroup cgroup rw,cpu,memory", "3:cpu,memory:/pod/box", "/"),
        (V1, "cgroup cgroup rw,cpu,memory", "3:cpu,memory:/host/pod/box", "/host"),
        (V2, "cgroup2 cgroup2 rw", "0::/pod/box", "/"),
    ],
)
def test_a_containers_limits_are_obeyed(files, kind, line, root, tmp_path, monkeypatch):
    (box := tmp_path / "groups/pod/box").mkdir(parents=True)
    (box / "cpu.max").write_text("max 100000")
    for name, text in files.items():
        (box.parent / name).write_text(text)
    (tmp_path / "cgroup").write_text(line)
    (tmp_path / "mountinfo").write_text(f"33 32 0:30 {root} {tmp_path / 'groups'} rw - {kind}\n")
    monkeypatch.setattr(allowance, "_PROCESS", str(tmp_path))
    monkeypatch.setattr(allowance, "_cpu_quota", allowance._cpu_quota.__wrapped__)
    assert (allowance.usable_cores(), allowance.free_memory()) == (1, 4700)
