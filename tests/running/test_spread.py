import multiprocessing
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import LocalCluster
from support import ROOT, SAMPLES, posix_only, records

import tpr
from tpr.running import cluster, spread
from tpr.running.jobs import Job, run_job

pytestmark = pytest.mark.cpu_only
INPUTS = [
    *(f"generate:erdos-renyi,n=2000,seed={seed}" for seed in range(22)),
    "missing",
    SAMPLES / "imports.txt",
]
JOBS = [Job("scc", str(each), arch="cpu") for each in INPUTS * 2]


def answers(lines):
    return [(line["input"], line.get("result"), line.get("error")) for line in lines]


def test_local_processes_print_the_same_lines():
    alone, spread_out = (
        records("scc", *INPUTS[-4:], "--full", "--arch", "cpu", *more) for more in ((), ("--jobs", 2))
    )
    assert (spread_out[0], answers(spread_out[1])) == (2, answers(alone[1]))


def test_a_killed_process_loses_nothing():
    outcomes = spread.on_processes(JOBS, 2)
    lines = [next(outcomes).record]
    multiprocessing.active_children()[0].kill()
    lines += [outcome.record for outcome in outcomes]
    assert answers(lines) == answers(run_job(job).record for job in JOBS)


@posix_only("signals between processes")
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 130), ("SIGKILL", -9)])
def test_a_terminated_batch_leaves_no_worker(name, status, tmp_path):
    inputs = ["generate:genrmf,side=3,frames=2", *["generate:genrmf,side=30,frames=200"] * 3]
    options = ["--method", "thread-centric", "--jobs", "2", "--output", tmp_path / "out.json"]
    with subprocess.Popen(
        [sys.executable, "main.py", "maxflow", *inputs, *options], cwd=ROOT, stdout=subprocess.PIPE
    ) as run:
        run.stdout.readline()
        workers = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(getattr(signal, name))
        assert len(workers) >= 2 and run.wait(30) == status
    for _ in range(30):
        workers = [each for each in workers if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
        psutil.wait_procs(workers, 1)
    assert not workers
    assert name == "SIGKILL" or not list(tmp_path.iterdir())


def a_cluster(workers, **options):
    return LocalCluster(n_workers=workers, host="127.0.0.1", dashboard_address="127.0.0.1:0", **options)


@pytest.mark.extra
def test_with_all_workers_lost_a_batch_says_so_and_times_out():
    jobs, said = [Job("scc", str(INPUTS[0]), arch="cpu", timeout=5)] * 400, []
    with a_cluster(1, threads_per_worker=1) as local:
        outcomes = spread.on_cluster(jobs, local.scheduler_address, say=said.append)
        next(outcomes)
        local.scale(0)
        *_, last = outcomes
    assert "timed out after 5 s, while the Dask cluster had no workers" in last.record["error"]
    assert said == [f"waiting for a worker: the Dask cluster at {local.scheduler_address} has none"]


@pytest.mark.extra
def test_a_worker_with_another_tpr_is_refused(monkeypatch):
    with a_cluster(1, threads_per_worker=1) as local:
        monkeypatch.setattr(tpr, "__version__", "0.0.1")
        with (
            pytest.raises(tpr.RunError, match=r"has tpr .*, but this is tpr 0\.0\.1"),
            cluster.watched(local.scheduler_address, print),
        ):
            pass


@pytest.mark.extra
def test_a_killed_dask_worker_loses_nothing():
    with a_cluster(2, threads_per_worker=2) as local:
        outcomes = spread.on_cluster(JOBS, local.scheduler_address)
        lines = [next(outcomes).record]
        psutil.Process(local.workers[0].pid).kill()
        lines += [outcome.record for outcome in outcomes]
        assert answers(lines) == answers(run_job(job).record for job in JOBS)
        status, lines = records("scc", *INPUTS[-3:], "--arch", "cpu", "--scheduler", local.scheduler_address)
        assert (status, len(lines), lines[-1]["result"]["components"]) == (2, 3, 9)
