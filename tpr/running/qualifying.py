"""Qualifies a machine: verifies every task and method, and then times the GPU and the cores."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from tpr.kernels.runtime.allowance import usable_cores
from tpr.kernels.runtime.direct.child import Child
from tpr.running import trials
from tpr.running.trials import KINDS, Trial, Verdict

SECONDS = 440  # in all
SMALL, LARGE, TIMED = 3000, 1_000_000, 10_000_000  # arcs
REPEATS = 3  # each with another seed, and another type of weight
_TIMED_KINDS = 7  # the first
_SHARE_OF_CHECKS = 0.6  # of the time, at most
_PATIENCE = 20  # seconds for a check
_GRACE = 20  # seconds beyond its patience, after which a trial hangs


class _LateError(Exception):
    """A trial's time is up."""


def _checks(arch: str, seed: int) -> Iterator[Trial]:
    """A CPU's named methods include serial baselines, which get only the small problems."""
    for size in (SMALL, LARGE):
        for name, kind in KINDS.items():
            arcs = max(int(size * kind.share), SMALL)
            for method in kind.methods(arch)[: 1 if arch == "cpu" and size > SMALL else None]:
                yield Trial(name, arcs, seed, arch, method, patience=_PATIENCE)


def _timings(archs: list[str]) -> Iterator[Trial]:
    cores = usable_cores()
    counts = sorted({cores, *(1 << power for power in range(cores.bit_length()))}, reverse=True)
    for name in list(KINDS)[:_TIMED_KINDS]:
        for arch in archs:
            for threads in counts if arch == "cpu" else counts[:1]:
                yield Trial(name, TIMED, 0, arch, threads=threads, is_timed=True)


class _Runner:
    """After a failure it starts a new process, since a GPU's fault lasts."""

    def __init__(self, tick: Callable[[], object]) -> None:
        self._tick = tick
        self._child: Child | None = None
        self._is_too_slow: set[Trial] = set()

    def close(self) -> None:
        if self._child is not None:
            self._child.stop()
        self._child = None

    def attempt(self, trial: Trial, deadline: float) -> Verdict:
        hangs_at = time.monotonic() + (1 + trial.is_timed) * trial.patience + _GRACE
        if time.monotonic() > deadline or trial._replace(seed=0) in self._is_too_slow:
            return Verdict("not run")

        def tick() -> None:
            self._tick()
            if time.monotonic() > min(hangs_at, deadline):
                raise _LateError

        child = self._child = self._child or Child(trials.__name__)
        try:
            verdict: Verdict = child.ask(trial, tick) or Verdict(
                "FAILED", f"it crashed: {child.last_words()}"
            )
        except _LateError:
            verdict = Verdict("FAILED", "it hung") if hangs_at < deadline else Verdict("not run")
        if verdict.state in ("FAILED", "not run"):
            self.close()
        if verdict.state == "too slow":
            self._is_too_slow.add(trial._replace(seed=0))
        return verdict


def qualify(archs: list[str], tick: Callable[[int, int], object]) -> dict[str, list[dict[str, Any]]]:
    """A row for each trial. The repeats come last, in case the time runs out."""
    began, rows = time.monotonic(), dict[str, list[dict[str, Any]]](checks=[], timings=[])
    first, *later = ([each for arch in archs for each in _checks(arch, seed)] for seed in range(REPEATS))
    stages = [("checks", first, _SHARE_OF_CHECKS), ("timings", list(_timings(archs)), 1.0)]
    stages += [("checks", each, 1.0) for each in later]
    total = sum(len(listed) for _, listed, _ in stages)
    runner = _Runner(lambda: tick(sum(map(len, rows.values())), total))
    try:
        for title, listed, share in stages:
            for trial in listed:
                verdict = runner.attempt(trial, began + share * SECONDS)
                rows[title].append(dict(zip(trial._fields[:6], trial, strict=False)) | verdict._asdict())
    finally:
        runner.close()
    return rows
