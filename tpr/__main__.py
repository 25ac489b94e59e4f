"""The entry point: the terminal app, or with a task's name the command line."""

import atexit
import contextlib
import errno
import gc
import importlib.util
import io
import os
import sys
from typing import NoReturn

from tpr import __version__
from tpr.core import starting
from tpr.core.errors import TprError
from tpr.core.files import printable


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
        from tpr.running.wording import with_flags

        print(f"tpr: {printable(with_flags(error))}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print("tpr: out of memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("tpr: interrupted", file=sys.stderr)
        return starting.INTERRUPTED
    except OSError as error:
        if not _is_a_closed_pipe(error):  # the reader has seen enough, as `head` does
            print(f"tpr: {printable(error)}", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _is_a_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return on_windows or isinstance(error, BrokenPipeError)


def _write_utf8() -> None:
    """Into a file or a pipe, Python on Windows writes a code page that lacks most letters."""
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def run_and_exit() -> NoReturn:
    """For a process of tpr's own. Collecting and tearing down its objects is a tenth of a short run."""
    gc.set_threshold(200_000)
    _write_utf8()
    starting.take_termination_as_ctrl_c()
    status = main()
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)


if __name__ == "__main__":
    run_and_exit()
