"""The flags that say how an input is read, as the command line and the app both take them."""

import argparse
import re
from typing import Any, NoReturn

from tpr.core.errors import InputError, did_you_mean
from tpr.core.files import printable
from tpr.formats.catalog import FORMATS


class Parser(argparse.ArgumentParser):
    opening = ""  # of its help

    def __init__(self, prog: str, description: str | None, epilog: str = "", has_help: bool = True) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(
            prog, None, description, epilog, formatter_class=formatter, add_help=has_help, allow_abbrev=False
        )

    def format_help(self) -> str:
        return self.opening + super().format_help()

    def error(self, message: str) -> NoReturn:
        if found := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            message += did_you_mean(found[1], re.findall(r"[\w.-]+", found[2]), str)
        elif found := re.search(r"unrecognized arguments:.*? (--?[\w-]+)", message):
            message += did_you_mean(
                found[1], [flag for each in self._actions for flag in each.option_strings], str
            )
        self.exit(2, f"tpr: {printable(message)}\nSee `{self.prog} --help`.\n")


def reading_options(words: list[str]) -> dict[str, Any]:
    """Those that these words give. Raises InputError."""

    class Quiet(Parser):
        def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
            raise InputError(str(message).removeprefix("tpr: ").partition("\n")[0])

    add_reading(parser := Quiet("", None, has_help=False))
    given = vars(parser.parse_args(words))
    return {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in given.items()
        if value is not parser.get_default(name)
    }


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading (each is obeyed or refused)").add_argument
    add("--format", metavar="NAME", help=", ".join(FORMATS))
    add("--undirected", action="store_true", default=None, help="each edge runs both ways")
    add("--directed", action="store_false", dest="undirected", default=None, help="each edge runs as written")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a table's first line is a header",
    )
    add("--names", action="store_true", help="ids are text, even where they look like numbers")
    add("--lone-vertices", action="store_true", help="a row that lacks an end names a vertex, and is no edge")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="of the text, such as cp1251 or shift_jis")
    add("--columns", metavar="FILE", help="the columns of a CSR pair, whose row offsets are the input")
    add(
        "--supplies",
        metavar="FILE",
        action="append",
        help="a table of vertices with their supplies or demands",
    )
    add("--member", metavar="NAME", help="the file to read in a zip or tar archive")
    add("--sheet", metavar="NAME", help="the sheet to read in a workbook")
    add = parser.add_argument_group("a table's columns (by name, or by number from 1)").add_argument
    add("--ends", metavar="A,B", help="an edge's tail and head")
    add("--weight", metavar="COLUMN", help="the weights, or a schedule's durations; or none")
    add("--cost", metavar="COLUMN", help="the cost of a unit of flow; the weights are then the capacities")
    add("--lower", metavar="COLUMN", help="the least flow of each edge")
    add("--activity", metavar="COLUMN", help="a schedule's tasks")
    add("--predecessors", metavar="A,...", help="the tasks that come before each")
    add("--successors", metavar="A,...", help="the tasks that come after each")
    add("--lag", metavar="A,...", help="the links' lags")
    add("--link-type", metavar="A,...", help="the links' types: FS, SS, FF or SF")
    add("--ignore", metavar="A,...", help="columns to leave out, though they would change the answer")
