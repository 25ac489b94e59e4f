import multiprocessing

import psutil
import pytest
from distributed import LocalCluster
from support import SAMPLES, records

from tpr.running import spread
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


@pytest.mark.extra
def test_a_killed_dask_worker_loses_nothing():
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster:
        outcomes = spread.on_cluster(JOBS, cluster.scheduler_address)
        lines = [next(outcomes).record]
        psutil.Process(cluster.workers[0].pid).kill()
        lines += [outcome.record for outcome in outcomes]
        assert answers(lines) == answers(run_job(job).record for job in JOBS)
        status, lines = records(
            "scc", *INPUTS[-3:], "--arch", "cpu", "--scheduler", cluster.scheduler_address
        )
        assert (status, len(lines), lines[-1]["result"]["components"]) == (2, 3, 9)
