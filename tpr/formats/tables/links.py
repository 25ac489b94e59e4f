"""A cell that lists predecessors or successors: `A;B`, `3SS+2 days, 4`, `A1000: FF 2`, `Dig (SS-1d)`."""

import re
from collections.abc import Container
from typing import NamedTuple

from tpr.formats import numbers
from tpr.formats.quantities import Amount, parse_amount
from tpr.formats.tables.vocabulary import is_nothing

_TYPE = re.compile(
    r"(?:pr_)?(?:(s)(?:tart)?|(f)(?:inish)?|end)[-\s_]*(?:to)?[-\s_]*(?:(s)(?:tart)?|(f)(?:inish)?|end)"
)
_SUFFIX = re.compile(r"[\s:(\[]*(FS|SS|FF|SF)?[\s:,]*(?:lag\s*)?(.*?)[\s)\]]*", re.IGNORECASE | re.DOTALL)
_SEPARATOR = re.compile(r"[;|\t\n]|,(?![^(]{0,30}\))")
_DECIMAL_LAG = re.compile(r"([-+]\s*\d+),(\d+\s*(?!FS|SS|FF|SF)[a-z%])", re.IGNORECASE)
_BARE_DECIMAL_LAG = re.compile(r"((?:[FS][FS]\s*[-+]|\+)\s*\d+),(\d+)(?=\s*(?:;|$))")
_LONGEST_SUFFIX = 30


class Link(NamedTuple):
    task: str
    type: str | None = None
    lag: Amount | None = None


class UnknownTaskError(Exception):
    """Its argument is the item that names no task."""


def link_type(cell: str) -> str | None:
    """FS, SS, FF or SF, from those letters or from "Finish to Start"."""
    found = _TYPE.fullmatch(cell.strip().lower())
    return found and ("S" if found[1] else "F") + ("S" if found[3] else "F")


class LinkParser:
    """Parts a cell into links, but never a task's own name, whatever that holds."""

    def __init__(self, tasks: Container[str], decimal_comma: bool) -> None:
        self._tasks, self._decimal_comma = tasks, decimal_comma

    def parse(self, cell: str) -> list[Link]:
        if cell in self._tasks and cell:
            return [Link(cell)]
        cell = _DECIMAL_LAG.sub(r"\1.\2", cell)
        if self._decimal_comma:
            cell = _BARE_DECIMAL_LAG.sub(self._with_point, cell)
        listed = cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "{}", "()") else cell
        return [link for item in _SEPARATOR.split(listed) for link in self._links(item.strip())]

    def _with_point(self, lag: re.Match[str]) -> str:
        if lag[2] in self._tasks:  # or is it a lag, and then another task?
            raise UnknownTaskError(lag.string)
        return f"{lag[1]}.{lag[2]}"

    def _links(self, item: str) -> list[Link]:
        item = item if item in self._tasks else item.strip("'\" ")
        if link := self._link(item):
            return [link]
        if is_nothing(item) or numbers.parse(item) == 0:
            return []
        for words in (
            re.split(r"\s+and\s+|\s*[&/]\s*", item),
            item.split(),
            list(item) if item.isalpha() else [],
        ):
            links = [self._link(word) for word in words]  # "A and B", "A B", or "AB" where tasks are letters
            if len(links) > 1 and None not in links:
                return list(filter(None, links))
        raise UnknownTaskError(item)

    def _link(self, item: str) -> Link | None:
        if item in self._tasks and item:
            return Link(item)
        if isinstance(number := numbers.parse(item), int) and str(number) in self._tasks:
            return Link(str(number))  # 3.0, from a column of floats
        for end in range(len(item) - 1, max(0, len(item) - _LONGEST_SUFFIX), -1):
            if item[:end] in self._tasks and (link := self._with_suffix(item[:end], item[end:])):
                return link
        return None

    def _with_suffix(self, task: str, suffix: str) -> Link | None:
        found = _SUFFIX.fullmatch(suffix)
        assert found is not None
        kind, text = found[1] and found[1].upper(), found[2]
        lag = parse_amount(text) if text else None
        if kind:
            return Link(task, kind, lag) if lag or not text else None
        # Without a type, only a sign makes a lag; and 1-3 or 1+2 may be a range or a list.
        if lag and text[0] in "+-" and (lag.unit or (text[0] == "+" and text[1:].strip() not in self._tasks)):
            return Link(task, None, lag)
        return None
