"""Does a task's work share by share: here, or on the workers of a Dask cluster."""

import contextlib
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from tpr.core import device
from tpr.core.errors import RunError, TprError
from tpr.kernels.primitives.vectors import WIDTH
from tpr.tasks.session import Session

Work = Callable[[slice, Session], Any]
_SHARES_EACH = 4  # for a worker, so that they end together
_POLL_SECONDS = 0.005


class _Cluster(threading.local):
    client: Any = None


_cluster = _Cluster()


@contextlib.contextmanager
def on_cluster(client: Any) -> Iterator[None]:
    """For the calls that this thread makes meanwhile."""
    outer, _cluster.client = _cluster.client, client
    try:
        yield
    finally:
        _cluster.client = outer


def in_shares(work: Work, count: int, most: int, session: Session) -> Iterator[tuple[slice, Any]]:
    """Each share of up to `most` questions, in order, with what the work returns for it."""
    client = _cluster.client
    workers = max(len(client.nthreads()), 1) if client else 1
    size = max(min(most, -(-count // (_SHARES_EACH * workers * WIDTH)) * WIDTH if client else count), 1)
    shares = [slice(begin, begin + size) for begin in range(0, max(count, 1), size)]
    if client is not None:
        yield from zip(shares, _gathered(client, work, shares, 2 * workers, session), strict=True)
        return
    for share in shares:
        with session.run.aside() if shares[1:] else contextlib.nullcontext():
            answer = work(share, session)
        session.run.tick(remaining=max(count - share.stop, 0))
        yield share, answer


def _gathered(client: Any, work: Work, shares: list[slice], ahead: int, session: Session) -> Iterator[Any]:
    """Only `ahead` answers wait in the cluster's memory."""
    sent, waiting = client.submit(pickle.loads, pickle.dumps(work), pure=False), deque[Any]()
    settings = session.task, session.verify, device.choice.arch, device.choice.threads
    try:
        for place, share in enumerate(shares):
            for later in shares[place + len(waiting) : place + ahead]:
                waiting.append(client.submit(_on_a_worker, sent, later, *settings, pure=False))
            while not waiting[0].done():
                session.run.tick(remaining=shares[-1].stop - share.start)
                time.sleep(_POLL_SECONDS)
            try:
                answer, report = waiting.popleft().result()
            except TprError:
                raise
            except Exception as error:
                raise RunError(f"the cluster could not run it: {type(error).__name__}: {error}") from None
            session.adopt(report)
            yield answer
    finally:
        client.cancel([sent, *waiting])


def _on_a_worker(work: Work, share: slice, task: str, verify: bool, arch: str, threads: int | None) -> Any:
    from distributed import get_worker

    device.choose(arch, threads or get_worker().state.nthreads)
    with Session(task, SimpleNamespace(n=1 << 30, m=0), verify=verify) as session:
        return work(share, session), session.report()
