"""What differs on Windows. `make test-windows` runs these under Wine."""

import json
import os
import subprocess
import sys
import textwrap

import pytest
from support import ON_WINDOWS, ROOT, SAMPLES, batch, python, records, script

from tpr.core import shell
from tpr.running import jobs

pytestmark = pytest.mark.cpu_only
windows_only = pytest.mark.skipif(not ON_WINDOWS, reason="about Windows")
ENDLESS = "generate:genrmf,side=30,frames=200", "--method", "thread-centric", "--global-relabel", "off"
# The event goes to every process on the console, so this one must outlive it.
KEYBOARD = """
import ctypes, signal, subprocess, sys, threading, time, psutil
heard = threading.Event()
signal.signal(signal.SIGINT, lambda *_: heard.set())
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # a background job inherits a deaf ear
def press_ctrl_c():
    assert ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    while not heard.is_set(): time.sleep(0.01)
"""


def on_a_console(source, **environment):
    """As `script`, on a console of its own, where the source may `press_ctrl_c()`."""
    done = python(
        "-c",
        KEYBOARD + textwrap.dedent(source),
        creationflags=subprocess.CREATE_NO_WINDOW,
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout.splitlines()


def test_the_direct_runtime_solves_on_several_threads_without_taichi():
    assert json.loads(python("main.py", "doctor", "--json").stdout)["launcher"] == "direct"
    source = """
        import sys, psutil, tpr
        graph = tpr.generate("rmat", scale=14)
        tpr.init("cpu", 1)
        alone, before = tpr.triangles(graph).count, psutil.Process().num_threads()
        tpr.init("cpu", 4)
        together = tpr.triangles(graph, verify=True).count
        print(alone == together, psutil.Process().num_threads() - before >= 3, "taichi" in sys.modules)
    """
    assert script(source) == ["True True False"]


@windows_only
@pytest.mark.parametrize(
    ("more", "is_cached", "moment"),
    [
        ((), True, "any('round' in line for line in run.stderr)"),
        ((), False, "any('compile' in line for line in run.stderr)"),
        (("--jobs", "2"), True, "run.stdout.readline()"),
    ],
    ids=["solving", "compiling", "jobs"],
)
def test_ctrl_c_ends_the_command(more, is_cached, moment, tmp_path):
    inputs = ["graphs/pipeline.max"] * bool(more)  # its answer shows that the workers are up
    source = f"""
        command = [sys.executable, "main.py", "maxflow", *{[*inputs, *ENDLESS, *more]}, "--json"]
        run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert {moment}
        family = psutil.Process(run.pid).children(recursive=True)
        press_ctrl_c()
        try:
            print(run.wait(60), len(psutil.wait_procs(family, 60)[1]))
            print(run.stderr.read(), end="")
        finally:
            for each in (*family, run):
                if each is run or each.is_running(): each.kill()
    """
    ending, *said = on_a_console(source, **({} if is_cached else {"TPR_CACHE_DIR": tmp_path}))
    assert (ending, said[-1]) == ("130 0", "tpr: interrupted")
    assert all(line.startswith("tpr: ") for line in said)


@windows_only
def test_ctrl_c_reaches_neither_the_compiler_nor_the_apps_worker(tmp_path):
    source = """
        import asyncio, tpr
        from tpr.kernels.runtime.direct import client
        from tpr.running.jobs import Job
        from tpr.tui.worker.client import WorkerClient
        from tpr.tui.worker.protocol import Inspect

        async def main():
            worker, job = WorkerClient(), Job("scc", "graphs/imports.txt")
            await worker.ask(Inspect(job))
            tpr.init("cpu")
            before = client._idle[""][0], worker.process
            waiting = [sys.executable, "-c", "import time; print(flush=True); time.sleep(200)"]
            plain = subprocess.Popen(waiting, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
            plain.stdout.readline()
            press_ctrl_c()
            print(b"KeyboardInterrupt" in plain.communicate()[1])
            print(tpr.strong_components(tpr.read(job.input)).stats["compiled"] > 0)
            for _ in range(2):  # a waiting Python notices Ctrl-C only as it wakes
                print(type(await worker.ask(Inspect(job))).__name__)
            print(before == (client._idle[""][0], worker.process))
            await worker.close()

        asyncio.run(main())
    """
    assert on_a_console(source, TPR_CACHE_DIR=tmp_path) == ["True", "True", "Preview", "Preview", "True"]


@windows_only
@pytest.mark.extra
def test_ctrl_c_does_not_reach_a_volumes_workers():
    source = """
        import os
        from tpr.running.jobs import Job
        from tpr.running.volumes import Spreading, _cluster
        with _cluster(Spreading(None, 10**9), Job("segment", "", threads=1)) as (client, _):
            before = client.run(os.getpid)
            press_ctrl_c()
            print([client.run(os.getpid) for _ in range(20)] == [before] * 20)
    """
    assert on_a_console(source) == ["True"]


def test_a_reader_that_has_seen_enough_gets_no_complaint():
    command = [sys.executable, "main.py", "scc", "generate:road,width=300,height=300", "--full"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.readline()
        run.stdout.close()
        assert [line for line in run.stderr if b" s" not in line] == []  # but for its progress
        assert run.wait() == 1


@windows_only
def test_any_name_survives_a_pipe(tmp_path):
    (path := tmp_path / "東京.csv").write_text("from,to\nŁódź,Αθήνα\n", "utf-8")
    done = python("main.py", "critical-path", path, tmp_path / "Київ.csv")
    assert ("Łódź -> Αθήνα" in done.stdout, "東京" in done.stdout, "Київ" in done.stderr) == (True,) * 3


@windows_only
@pytest.mark.parametrize("name", ["open.csv", "what?.csv", "a|b.csv"])
def test_an_output_that_is_open_or_badly_named_fails_before_any_work(name, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "load", lambda *_: pytest.fail("it read the input"))
    with open(tmp_path / "open.csv", "w"):
        status, _, err = batch("scc", SAMPLES / "imports.txt", "--output", tmp_path / name)
    assert (status, "cannot write" in err, os.listdir(tmp_path)) == (2, True, ["open.csv"])


@pytest.fixture
def windows_shell(monkeypatch):
    monkeypatch.setattr(shell, "_ON_WINDOWS", True)


def test_a_command_is_written_for_its_shells(windows_shell):
    words = [r"C:\data\a.csv", "C:\\my data\\", "it's", 'a "b"', "", "a&b"]
    assert shell.join(words) == r'''C:\data\a.csv "C:\my data"\ "it's" "a ""b""" "" "a&b"'''
    assert shell.split(shell.join(words)) == words
    with pytest.raises(ValueError, match="quotation"):
        shell.split('--sheet "a')


def test_the_command_expands_wildcards(windows_shell, tmp_path):
    for name in ("[b].txt", "[a].txt", "a.txt"):
        (tmp_path / name).write_text("1 2\n")
    status, lines = records("scc", tmp_path / "[?].txt", tmp_path / "*.max")
    assert [os.path.basename(line["input"]) for line in lines] == ["[a].txt", "[b].txt", "*.max"]
    assert (status, ["error" in line for line in lines]) == (2, [False, False, True])
