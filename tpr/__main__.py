"""The entry point: the terminal app, or with a task's name the command line."""

import atexit
import contextlib
import gc
import importlib.util
import os
import sys
from typing import NoReturn

from tpr import __version__
from tpr.core import starting
from tpr.core.errors import TprError
from tpr.core.files import printable
from tpr.core.spelling import for_the_command


@for_the_command()
def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if importlib.util.find_spec("taichi") is None:
        print("tpr needs taichi. In a checkout, run `make setup` and use .venv/bin/python.", file=sys.stderr)
        return 1
    try:
        from tpr.cli.dispatch import dispatch

        status = dispatch(arguments, __version__)
        sys.stdout.flush()
        return status
    except TprError as error:
        print(f"tpr: {printable(error)}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print("tpr: out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("tpr: interrupted", file=sys.stderr)
        return starting.INTERRUPTED
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # the reader has seen enough, as `head` does
            print(f"tpr: {printable(error)}", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def run_and_exit() -> NoReturn:
    """For a process of tpr's own. Collecting and tearing down its objects is a tenth of a short run."""
    gc.set_threshold(200_000)
    status = main()
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)


if __name__ == "__main__":
    run_and_exit()
