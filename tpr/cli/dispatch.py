"""Runs a task or a tool, or else starts the app."""

import sys

from tpr.cli import parser
from tpr.core import starting


def dispatch(arguments: list[str], version: str) -> int:
    if "--batch" in arguments or parser.names_a_command(arguments):
        return parser.run([each for each in arguments if each != "--batch"])
    path = parser.path_for_the_app(arguments, version)
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        print("tpr: the app needs a terminal. Without one, use: tpr [--batch] TASK FILE", file=sys.stderr)
        return 2
    from tpr.tui.app import run

    starting.finish()
    return run(path)
