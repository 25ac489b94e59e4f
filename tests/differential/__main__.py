"""Compares tpr with SciPy and OR-Tools on seeded problems. Exits with 1 at the first that differs."""

import argparse
import itertools
import sys
import time
from collections import Counter

from .. import emulator
from .cases import LARGEST, SMALLEST, Series, deal
from .runner import CaseFailedError, Worker, run_case


def parse_arguments():
    parser = argparse.ArgumentParser("python -m tests.differential", description=__doc__)
    parser.add_argument("--minutes", type=float, default=1, help="start no case after this long (default: 1)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--arch", default="cpu", choices=["cpu", "cuda", "vulkan"])
    parser.add_argument("--largest", type=int, default=LARGEST, help="the most vertices in a graph")
    parser.add_argument("--case", type=int, help="run only this case")
    parser.add_argument("--first", type=int, help="start with this case; with --case, run up to that one")
    parser.add_argument("--patience", type=float, default=300, help="seconds until a case counts as hung")
    parser.add_argument("--verbose", action="store_true", help="print each case")
    options = parser.parse_args()
    if options.largest < SMALLEST:
        parser.error(f"--largest must be at least {SMALLEST}")
    is_backwards = None not in (options.first, options.case) and options.first > options.case
    if is_backwards or not options.minutes > 0:
        parser.error("that would run no case")
    return options


def case_numbers(options):
    if options.case is not None:
        return range(options.case if options.first is None else options.first, options.case + 1)
    deadline = time.monotonic() + 60 * options.minutes
    return itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count(options.first or 0))


def fails_alone(series, number, patience):
    try:
        with Worker(patience) as worker:
            worker.call(run_case, series, number)
    except CaseFailedError:
        return True
    return False


def replay_command(series, first, number, patience):
    """With the cases before it, only if the failure needs what they left behind."""
    command = "python -m tests.differential " + " ".join(
        f"--{name} {value}" for name, value in series._asdict().items()
    )
    if first < number and not fails_alone(series, number, patience):
        command += f" --first {first}"
    if emulator.is_installed():
        changed = emulator.settings()._asdict().items() - emulator.Settings()._asdict().items()
        variables = "".join(f"TPR_EMULATOR_{name.upper()}={value:d} " for name, value in sorted(changed))
        command = f"{variables}python -m tests.emulator {command}"
    return f"{command} --case {number}"


def print_tally(finished):
    for task in sorted({case.task for case, _ in finished}):
        cases = [case for case, _ in finished if case.task == task]
        methods = ", ".join(
            f"{name} {count}" for name, count in Counter(each.method for each in cases).most_common()
        )
        print(f"{task:15} {len(cases):5} cases, up to {max(each.n for each in cases):9,} vertices: {methods}")
    outcomes = Counter(outcome for _, outcome in finished)
    print(
        f"{len(finished) - outcomes['refused']} cases agreed, {outcomes['interrupted']} of them with an "
        f"interrupted run; {outcomes['refused']} were refused"
    )


def main():
    options = parse_arguments()
    series, finished = Series(options.seed, options.arch, options.largest), []
    try:
        with Worker(options.patience) as worker:
            for number in case_numbers(options):
                case, began = deal(series, number), time.monotonic()
                finished.append((case, worker.call(run_case, series, number)))
                if options.verbose:
                    print(f"{number:5} {time.monotonic() - began:6.1f} s  {case}", flush=True)
    except CaseFailedError as failure:
        print_tally(finished)
        print(f"case {number} FAILED ({case})\n{failure}", flush=True)
        print("replay:", replay_command(series, number - len(finished), number, options.patience))
        return 1
    print_tally(finished)
    return 0


if __name__ == "__main__":
    sys.exit(main())
