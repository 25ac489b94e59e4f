"""Whatever happens to the cache or the compiler costs time, and never an answer."""

import concurrent.futures
import os
import platform
import shutil
import sys
import textwrap
import time

import psutil
import pytest
from support import ON_WINDOWS, posix_only, python, script

from tpr.kernels.runtime.cache import Cache, fingerprint

pytestmark = pytest.mark.cpu_only
SOLVE = """
import tpr
phases = []
result = tpr.strong_components(tpr.Graph.from_edges([0, 1, 2], [1, 0, 0]), progress=listen)
print(result.count, result.stats.get("compiled", 0), "compile" in phases)
"""
LISTEN = "def listen(event): phases.append(event.phase)"


def solve(cache, listen=LISTEN, **environment):
    """How many kernels it compiled."""
    count, compiled, announced = script(listen + SOLVE, TPR_CACHE_DIR=cache, **environment)[0].split()
    assert count == "2"
    assert announced == "True" or compiled == "0"
    return int(compiled)


def entries(cache):
    return sorted(cache.glob("code-*/tpr_kernels_scc_*"))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """By four processes at once."""
    cache = tmp_path_factory.mktemp("cache")
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        assert max(threads.map(solve, [cache] * 4)) >= 4
    return cache


@pytest.fixture
def cache(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "cache")


def test_it_is_whole_private_and_used(cache):
    (folder,) = cache.glob("code-*")
    modes = {oct(each.stat().st_mode)[-3:] for each in (folder, *folder.iterdir())}
    assert ON_WINDOWS or modes == {"700", "600"}
    assert not list(folder.glob(".*"))
    assert solve(cache) == 0


def test_damaged_and_untrusted_entries_are_replaced(cache):
    flipped, cut, swapped, open_to_all = entries(cache)[:4]
    swapped.write_bytes(flipped.read_bytes())
    flipped.write_bytes(flipped.read_bytes()[:200] + b"\xcc" + flipped.read_bytes()[201:])
    cut.write_bytes(cut.read_bytes()[:90])
    open_to_all.chmod(0o666)
    assert [solve(cache), solve(cache)] == [3 if ON_WINDOWS else 4, 0]


@posix_only("permission bits")
def test_a_folder_that_takes_nothing(cache):
    """Permissions do not stop an administrator, but a folder that others can write is not written either."""
    entries(cache)[0].unlink()
    (folder,) = cache.glob("code-*")
    folder.chmod(0o777 if os.geteuid() == 0 else 0o500)
    assert [solve(cache), solve(cache)] == [1, 1]
    folder.chmod(0o700)
    unusable = Cache(entries(cache)[0] / "under a file", "0")
    unusable.store("entry", b"code")
    assert unusable.load("entry") is None


def test_a_killed_compiler(cache):
    killer = """
import psutil
killed = []
def listen(event):
    phases.append(event.phase)
    for child in psutil.Process().children()[: 2 - len(killed)]:
        if child not in killed:
            killed.append(child); child.kill()
import atexit; atexit.register(lambda: len(killed) == 2 or 1 / 0)
"""
    entries(cache)[0].unlink()
    assert solve(cache, killer) == 1


def test_a_compiler_that_left_in_a_program_that_has_moved(cache, tmp_path):
    """With SIGPIPE fatal, no standard input, and a folder whose files would shadow modules."""
    (tmp_path / "random.py").write_text("1 / 0")
    setting = f"""
import os, psutil, random, signal, tpr
if hasattr(signal, "SIGPIPE"): signal.signal(signal.SIGPIPE, signal.SIG_DFL)
tpr.init("cpu"); os.chdir({str(tmp_path)!r}); os.close(0)
from tpr.kernels.runtime.direct import client
client._idle[""].append(gone := client.Child(client._COMPILER)); gone._process.kill(); gone._process.wait()
{LISTEN}"""
    entries(cache)[0].unlink()
    assert solve(cache, setting) == 1


def test_a_compiler_that_left_when_idle_is_replaced(cache):
    setting = f"""
import tpr
tpr.init("cpu")
from tpr.kernels.runtime.direct import client
client._idle[""].append(gone := client.Child(client._COMPILER)); gone.connection.close(); gone._process.wait()
{LISTEN}"""
    entries(cache)[0].unlink()
    assert solve(cache, setting) == 1


def test_a_timeout_stops_the_compiler(tmp_path):
    options = ("--batch", "scc", "generate:rmat,scale=4", "--timeout", 0.3)
    done = python(
        "main.py", *options, env={**os.environ, "TPR_CACHE_DIR": str(tmp_path), "TMPDIR": str(tmp_path)}
    )
    assert (done.returncode, "timed out" in done.stderr) == (1, True)
    assert not list(tmp_path.glob("tpr-*"))
    assert not any(
        str(tmp_path) in " ".join(each.info["cmdline"] or ()) for each in psutil.process_iter(["cmdline"])
    )


@posix_only("limit on the size of files")
def test_a_full_disk_while_compiling_is_named(cache):
    entries(cache)[0].unlink()
    limit = """
import resource, tpr
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
try:
    tpr.strong_components(tpr.Graph.from_edges([0, 1, 2], [1, 0, 0]))
except tpr.TprError as error:
    print(error)
"""
    (message,) = script(limit, TPR_CACHE_DIR=cache)
    assert "for lack of room in" in message and "TMPDIR" in message


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="LLVM loads it there")
def test_compiled_code_is_loaded_without_llvm(cache):
    check = "import atexit, sys; atexit.register(lambda: 'llvmlite' in sys.modules and 1 / 0)"
    assert solve(cache, f"{check}\n{LISTEN}") == 0


NO_LOADER = "sys.modules['llvmlite'] = None; import tpr.kernels.runtime.direct.elf as elf; elf._MAGIC = b'?'"


@pytest.mark.parametrize("breakage", [NO_LOADER, "sys.executable = '/nonexistent'"])
def test_taichis_launcher_takes_over_where_the_direct_route_fails(breakage, tmp_path):
    check = "import atexit; atexit.register(lambda: 'taichi' in sys.modules or 1 / 0)"
    assert solve(tmp_path, f"import sys; {breakage}; {check}\n{LISTEN}") > 0


def test_the_key_covers_source_and_processor(tmp_path, monkeypatch):
    keys = set()
    for source in ("a = 1", "a = 2"):
        (package := tmp_path / source).mkdir()
        (package / "kernel.py").write_text(source)
        monkeypatch.setattr("tpr.kernels.runtime.cache._PACKAGE", str(package))
        keys |= {fingerprint(processor) for processor in ("znver4", "skylake")}
    assert len(keys) == 4


def test_shipped_code_is_used_whoever_could_write_it(cache, tmp_path):
    for entry in cache.glob("code-*/*"):
        entry.chmod(0o666)
    setting = f"""
import pathlib, tpr.kernels.runtime.direct.library as library
library.SHIPPED = pathlib.Path({str(cache)!r})
{LISTEN}"""
    assert (solve(tmp_path / "own", setting), (tmp_path / "own").exists()) == (0, False)


def test_a_wheel_is_built_where_nothing_can_be_compiled(tmp_path):
    source = f"""
        import pathlib, sys; sys.path.insert(0, "building")
        import compiling_backend as backend
        def plain(folder, *_):
            pathlib.Path(folder, "plain.whl").write_text("as it was")
            return "plain.whl"
        backend.build_meta.build_wheel = plain
        print(backend.build_wheel({str(tmp_path)!r}))
    """
    done = python("-c", textwrap.dedent(source))
    assert (done.stdout, (tmp_path / "plain.whl").read_text()) == ("plain.whl\n", "as it was")
    assert "this wheel has no compiled kernels" in done.stderr


def test_code_unused_for_a_month_is_removed(tmp_path):
    old, recent, other = (tmp_path / name for name in (f"code-{'a' * 24}", f"code-{'b' * 24}", "code-mine"))
    for folder, days in ((old, 31), (recent, 29), (other, 99)):
        folder.mkdir()
        os.utime(folder, (time.time() - days * 86400,) * 2)
    Cache(tmp_path, "c" * 24).store("entry", b"code")
    assert (old.exists(), recent.exists(), other.exists()) == (False, True, True)


@pytest.mark.extra
def test_prepare_covers_all_that_auto_takes_at_any_size():
    source = """
        import sys; sys.path.insert(0, "tests")
        import support, tpr
        from differential.cases import Series, deal
        from differential.runner import check_case
        from tpr.kernels.runtime.tuning import tuning
        assert support.batch("prepare")[0] == 0
        loaded = tpr.core.device.backend("cpu")._loaded
        prepared = set(loaded)
        tuning.partition_from = 9000
        for case in (deal(Series(largest=20_000), number) for number in range(96)):
            tpr.init("cpu", case.threads)
            if case.task != "grid_cut":  # which has a kernel for each mixture of array types
                check_case(case._replace(method="auto", interruption=None))
        seeds = "--seeds", "graphs/flower-seeds.png"
        assert support.batch("segment", "graphs/flower.png", *seeds, "--connected")[0] == 0
        print(sorted(kernel.name for kernel, *_ in set(loaded) - prepared))
    """
    assert script(source) == ["[]"]
