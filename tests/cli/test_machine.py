"""`doctor --race`, and a Vulkan device that is not good enough."""

import sys
from types import SimpleNamespace

import pytest
from support import batch, posix_only, records, script

import tpr.verify
from tpr.kernels.runtime import allowance
from tpr.running import arch_timings


@pytest.mark.cpu_only
def test_a_race_times_each_arch_and_fails_on_a_wrong_answer(monkeypatch):
    monkeypatch.setattr("tpr.core.device.ARCHS", ("auto", "cpu"))
    monkeypatch.setattr(
        arch_timings,
        "GRAPHS",
        [(task, name, "layered-dag,n=50,edges=200") for task, name, _ in arch_timings.GRAPHS[2:]],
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


SOLVE = "print(tpr.strong_components(tpr.Graph.from_edges([0, 1, 2], [1, 0, 0])).count)"


@pytest.mark.extra
@pytest.mark.parametrize("launcher", ["", "taichi"])
@posix_only("table of users")
def test_a_user_with_no_home_and_no_name(launcher, tmp_path):
    source = f"""
        import os, pwd, tpr
        for name in ("HOME", "XDG_CACHE_HOME", "TPR_CACHE_DIR"):
            os.environ.pop(name, None)
        pwd.getpwuid = {{}}.__getitem__
        os.chdir({str(tmp_path)!r})
        {SOLVE}
    """
    assert (script(source, TPR_LAUNCHER=launcher), list(tmp_path.iterdir())) == (["2"], [])


@pytest.mark.extra
@pytest.mark.parametrize("host", ["exec sleep 600", "exit 0"])
@posix_only("shell script as a program")
def test_a_host_program_is_started_once_and_given_up(host, tmp_path):
    (program := tmp_path / "host").write_text(f"#!/bin/sh\necho >> {tmp_path}/starts\n{host}\n")
    program.chmod(0o755)
    source = f"""
        import sys, tpr
        from tpr.kernels.runtime.direct import child
        sys.executable, child._STARTING_SECONDS = {str(program)!r}, 0.5
        {SOLVE}
        {SOLVE}
    """
    assert script(source, TPR_CACHE_DIR=tmp_path / "cache") == ["2", "2"]
    assert (tmp_path / "starts").read_text() == "\n"


@pytest.mark.parametrize(("machine", "instruction"), [("x86_64", "pause"), ("aarch64", "yield")])
def test_a_spinning_thread_says_so(machine, instruction):
    import llvmlite.binding as llvm

    from tpr.kernels.runtime.direct.lowering import threads_for

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(f"{machine}-unknown-linux-gnu").create_target_machine()
    except RuntimeError:
        pytest.skip(f"this llvmlite cannot compile for {machine}")
    assert f"\t{instruction}" in target.emit_assembly(llvm.parse_assembly(threads_for(machine)))


def test_a_backend_that_another_thread_is_still_importing_is_left_alone(monkeypatch):
    half = SimpleNamespace(__spec__=SimpleNamespace(_initializing=True))
    monkeypatch.setitem(sys.modules, "tpr.kernels.runtime.launcher.life", half)
    assert not tpr.core.device.has_lost_gpu()
