"""Decides whether a picture is cut in chunks, and finds it a cluster: the user's, or one of its own."""

import contextlib
import ctypes
import logging
import math
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from tpr.core.errors import InputError, TprError
from tpr.core.graph import MAX_VERTICES
from tpr.core.results import ProgressCallback
from tpr.formats.libraries import library
from tpr.formats.pictures.files import Scan, scan_of
from tpr.formats.source import Origin
from tpr.kernels.runtime.allowance import free_memory, usable_cores
from tpr.running.jobs import Job, Outcome, failure, run_job

_BYTES_A_CELL = 150  # that a cut in memory may take
_CELLS_A_BYTE = 64  # of the plans and the tasks for the chunks, in this process
_OWN_BYTES, _WORKER_BYTES = 300 * 10**6, 600 * 10**6  # of this process, and of a worker at least


class Spreading(NamedTuple):
    scheduler: str | None
    memory: int | None  # for all the processes on this machine
    say: Callable[[str], object] = lambda _: None  # hears what tpr waits for


def scan_for(job: Job, spreading: Spreading) -> Scan | None:
    """The input, if it is to be cut in chunks. None also if it is at fault: reading it will say so."""
    try:
        scan = scan_of(job.input)
    except TprError:
        if job.checkpoint:  # which rules out reading it in memory
            raise
        return None
    if scan is None or job.checkpoint:
        return scan
    fits = scan.n * _BYTES_A_CELL <= (spreading.memory or free_memory()) and 3 * scan.n <= MAX_VERTICES
    needs_memory = job.connected or job.box
    return None if fits and (scan.format != "zarr" or needs_memory) else scan


def run_in_chunks(job: Job, scan: Scan, spreading: Spreading, progress: ProgressCallback | None) -> Outcome:
    try:
        library("distributed", "a volume in chunks", Origin(job.input), "'dask[array,distributed]'")
        if (needed := scan.n // _CELLS_A_BYTE) > (spreading.memory or free_memory()) // 2:
            cause = (
                f"to keep track of the chunks of {scan.n:,} cells needs --memory {2 * needed // 10**6 + 1}MB"
            )
            raise Origin(job.input).error(f"{cause} or more")
        with _cluster(spreading, job) as (client, note), client.as_current():
            return run_job(job, progress, replace(scan, notes=(*scan.notes, note)))
    except Exception as error:
        return failure(job, error)


@contextlib.contextmanager
def _cluster(spreading: Spreading, job: Job) -> Iterator[tuple[Any, str]]:
    import dask
    from distributed import Client, LocalCluster

    from tpr.running.cluster import watched

    if spreading.scheduler:
        with watched(spreading.scheduler, spreading.say, job.timeout) as watch:
            yield watch.client, f"cut in chunks, on the cluster at {spreading.scheduler}"
        return
    memory = spreading.memory or max(free_memory() // 2, _OWN_BYTES + _WORKER_BYTES)
    if memory < _OWN_BYTES + _WORKER_BYTES:
        raise InputError(f"a cut in chunks needs --memory {(_OWN_BYTES + _WORKER_BYTES) // 10**6}MB or more")
    count = min(job.threads or usable_cores(), (memory - _OWN_BYTES) // _WORKER_BYTES)
    each = (memory - _OWN_BYTES) // count
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        parent = dask.config.get("temporary-directory", None)
        folder = stack.enter_context(
            tempfile.TemporaryDirectory("", "tpr-", parent, ignore_cleanup_errors=True)
        )
        with _deaf_to_interrupts():
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                memory_limit=each,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                local_directory=folder,
            )
            stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        workers = f"{count} worker{'s' * (count > 1)} of {each // 10**6:,} MB"
        yield (
            client,
            f"cut in chunks by {workers}, within {math.ceil(memory / 10**6):,} MB in all; see --memory",
        )


@contextlib.contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes that start meanwhile stay so, and leave Ctrl-C to this one."""
    if sys.platform == "win32":
        ignore = ctypes.windll.kernel32.SetConsoleCtrlHandler
        ignore(None, True)  # Windows cannot hold it back, so a Ctrl-C in this while is lost
        try:
            yield
        finally:
            ignore(None, False)
        return
    resource_tracker.ensure_running()  # as it starts, it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
