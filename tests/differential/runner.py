"""Solves cases in one worker process, watched from outside: a kernel that hangs cannot be interrupted."""

import faulthandler
import multiprocessing
import traceback

import numpy as np

import tpr

from .cases import deal
from .checks import MismatchError, require
from .tasks import TASKS


class InterruptionError(Exception):
    pass


def check_case(case):
    """Raises MismatchError. Returns whether a run was in fact cut short."""
    rng = np.random.default_rng(case.seed)
    problem = TASKS[case.task].pose(rng, case)

    def solve_and_check(**options):
        try:
            answer = problem.solve(method=case.method, **options)
        except tpr.NoAnswerError as error:
            answer = error
        problem.check(answer)

    reports = []
    solve_and_check(progress=reports.append)
    if not case.interruption:
        return False
    interrupt = _by_callback if case.interruption == "a callback" else _by_timeout
    was_cut_short = interrupt(solve_and_check, rng, [each for each in reports if each.phase != "compile"])
    if rng.random() < 0.5:  # otherwise the next case finds what was left behind
        solve_and_check()
    return was_cut_short


def _by_callback(solve_and_check, rng, earlier_reports):
    reports_left = rng.integers(len(earlier_reports) // 2 + 1)

    def count_down(_):
        nonlocal reports_left
        reports_left -= 1
        if reports_left < 0:
            raise InterruptionError

    try:
        solve_and_check(progress=count_down)
    except InterruptionError:
        return True
    require(reports_left >= 0, "raising from the callback stops the run")
    return False


def _by_timeout(solve_and_check, rng, _):
    try:
        solve_and_check(timeout=10 ** rng.uniform(-3.5, -1.5))
    except tpr.TimeLimitError:
        return True
    return False


def run_case(series, number):
    case = deal(series, number)
    tpr.init(series.arch, case.threads)
    try:
        return "interrupted" if check_case(case) else "agreed"
    except tpr.InputError as error:
        if "Vulkan" in str(error):  # its drivers have limits that the other archs do not
            return "refused"
        raise


class CaseFailedError(Exception):
    pass


class Worker:
    """Calls functions in one child process. An exception, a crash or a hang becomes a CaseFailedError."""

    def __init__(self, patience):
        self._patience = patience
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, patience), daemon=True)
        self._process.start()
        far_end.close()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self._pipe.close()
        self._process.join(0 if failure else self._patience)  # on its way out, it caches its kernels
        self._process.kill()
        self._process.join()

    def call(self, function, *arguments):
        self._pipe.send((function, arguments))
        if not self._pipe.poll(self._patience):
            raise CaseFailedError(f"it hangs: no answer in {self._patience:g} s")
        try:
            result, failure = self._pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            raise CaseFailedError(f"the process died, with status {self._process.exitcode}") from None
        if failure:
            raise CaseFailedError(failure)
        return result


def _serve(pipe, patience):
    faulthandler.enable()
    while True:
        try:
            function, arguments = pipe.recv()
        except EOFError:
            return tpr.release()
        faulthandler.dump_traceback_later(0.9 * patience)  # says where it hangs
        try:
            pipe.send((function(*arguments), None))
        except MismatchError as mismatch:
            pipe.send((None, str(mismatch)))
        except Exception:
            pipe.send((None, traceback.format_exc()))
        faulthandler.cancel_dump_traceback_later()
