"""Ctrl-C while the command is still importing ends it at once, with no traceback."""

import os
import signal
import sys

INTERRUPTED = 130


def _stop(*_: object) -> None:
    os.write(2, b"tpr: interrupted\n")
    os._exit(INTERRUPTED)


def _is_the_command() -> bool:
    program = next(iter(getattr(sys, "argv", ())), "")
    if program == "-m":  # Python is still looking for the module
        return sys.orig_argv[-len(sys.argv)] in ("tpr", "-mtpr")
    return os.path.basename(program) in ("tpr", "tpr.exe")


def finish() -> None:
    """From here on, there may be something to clear up."""
    if signal.getsignal(signal.SIGINT) is _stop:
        signal.signal(signal.SIGINT, signal.default_int_handler)


_is_worker = "multiprocessing" in sys.modules  # it inherits the command's arguments
if _is_the_command() and not _is_worker and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _stop)
