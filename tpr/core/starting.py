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


def _interrupt(number: int, _: object) -> None:
    """`timeout` sends its signal twice, and the second must not stop the tidying."""
    signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def take_termination_as_ctrl_c() -> None:
    """For a process of tpr's own, so that its workers stop and its drafts are removed."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _interrupt)


def finish() -> None:
    """From here on, there may be something to clear up."""
    if signal.getsignal(signal.SIGINT) is _stop:
        signal.signal(signal.SIGINT, signal.default_int_handler)


_is_worker = "multiprocessing" in sys.modules  # it inherits the command's arguments
if _is_the_command() and not _is_worker and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _stop)
