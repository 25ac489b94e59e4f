"""Runs many jobs on local processes or a Dask cluster. Every input gets one outcome, in the order given."""

import asyncio
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any

from tpr.core import device
from tpr.core.errors import RunError, TimeLimitError, TprError
from tpr.kernels.runtime.allowance import usable_cores
from tpr.running.cluster import Watch, watched
from tpr.running.jobs import GENERATED, Job, Outcome, failure, run_job

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 15


def _run_remotely(job: Job, folder: str, keep_arrays: bool) -> Outcome:
    """Relative paths are the caller's. Sends back the arrays only where the caller needs them."""
    path = job.input if job.input.startswith(GENERATED) else os.path.join(folder, job.input)
    columns, seeds = (each and os.path.join(folder, each) for each in (job.columns, job.seeds))
    outcome = run_job(replace(job, input=path, columns=columns, seeds=seeds))
    record = {**outcome.record, "input": job.input}
    if "error" in record:
        record["error"] = record["error"].replace(path, job.input)
    if keep_arrays:
        return replace(outcome, job=job, record=record)
    if job.full:
        outcome.full_record()
    return Outcome(job, outcome.status, record, details=outcome.details, cut=outcome.cut, plan=outcome.plan)


def _leave_with_the_parent() -> None:
    """Also if that was killed, and could tell nobody."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker(started: Any) -> None:
    threading.Thread(target=_leave_with_the_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with started.get_lock():
        device.turn = started.value
        started.value += 1


def on_processes(jobs: list[Job], processes: int, keep_arrays: bool = False) -> Iterator[Outcome]:
    """If a process dies, the first unfinished job runs alone, so that only the culprit fails."""
    processes = min(processes, len(jobs))
    threads = jobs[0].threads or max(1, usable_cores() // processes)
    futures: dict[int, Future[Outcome]] = {}
    done, alone = 0, False
    while done < len(jobs):
        todo = range(done, done + 1 if alone else len(jobs))
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(processes, context, _start_worker, (context.Value("i"),))
        try:
            for index in todo:
                if (
                    index not in futures
                    or not futures[index].done()
                    or futures[index].cancelled()
                    or futures[index].exception()
                ):
                    futures[index] = pool.submit(
                        _run_remotely, replace(jobs[index], threads=threads), os.getcwd(), keep_arrays
                    )
            for index in todo:
                while not wait([futures[index]], _TICK_SECONDS).done:
                    pass  # on Windows, Ctrl-C does not end a wait
                yield futures[index].result()
                del futures[index]
                done += 1
            alone = False
        except BrokenProcessPool:
            if alone:
                yield failure(jobs[done], RunError("the worker process died; it may have run out of memory"))
                done += 1
            alone = not alone
        except BaseException:
            for process in multiprocessing.active_children():
                process.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _run_on_worker(job: Job, folder: str, keep_arrays: bool) -> Outcome:
    from distributed import get_worker

    return _run_remotely(
        replace(job, threads=job.threads or get_worker().state.nthreads), folder, keep_arrays
    )


def _awaited(future: Any, job: Job, watch: Watch) -> Outcome:
    """The worker keeps the time. This clock is for when there is none, or it has stopped answering."""
    began = time.monotonic()
    while True:
        if not future.done():
            watch.check(job.timeout)
        try:
            outcome: Outcome = future.result(_TICK_SECONDS)
            return outcome
        except (TimeoutError, asyncio.TimeoutError):  # two classes before Python 3.11
            pass
        except Exception as error:
            raise RunError(f"the cluster could not run it: {type(error).__name__}: {error}") from None
        if job.timeout is not None and time.monotonic() > began + job.timeout + _GRACE_SECONDS:
            raise TimeLimitError(f"timed out after {job.timeout:g} s, with no answer from the cluster")


def on_cluster(
    jobs: list[Job], address: str, keep_arrays: bool = False, say: Callable[[str], object] = lambda _: None
) -> Iterator[Outcome]:
    """The workers need tpr, and the inputs under the same paths. Dask reruns the jobs of one that dies."""
    with watched(address, say, jobs[0].timeout) as watch:
        futures = [
            watch.client.submit(_run_on_worker, job, os.getcwd(), keep_arrays, pure=False, priority=-index)
            for index, job in enumerate(jobs)
        ]
        for job, future in zip(jobs, futures, strict=True):
            try:
                outcome = _awaited(future, job, watch)
            except TprError as error:
                outcome = failure(job, error)
            future.release()
            yield outcome
