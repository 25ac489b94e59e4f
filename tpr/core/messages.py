"""A message keeps the options that it names as data, so that each front end can spell them its own way."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

_FENCE = "\ufdd0"  # Unicode sets it aside for a program's own use


class Option(NamedTuple):
    """In an f-string it stays data, for the `Message` that is made of that."""

    name: str  # of the argument, in Python
    value: str | bool | None = None  # None: whichever the user chooses

    def __format__(self, _: str) -> str:
        return _FENCE + json.dumps(self) + _FENCE


def as_argument(option: Option) -> str:
    name, value = option
    name = "format" if name == "to" else name  # as `write` calls it
    return f"{name}={'' if value is None else value if str(value).isdecimal() else repr(value)}"


class Message(str):
    """Reads as a Python caller needs it. To quote it in another, use its `source`."""

    source: str

    def __new__(cls, source: Any) -> "Message":
        source = source.source if isinstance(source, Message) else str(source)
        message = super().__new__(cls, _spelled(source, as_argument))
        message.source = source
        return message

    @property
    def options(self) -> list[Option]:
        return [each for each in _parts(self.source) if isinstance(each, Option)]

    def spelled(self, spell: Callable[[Option], str]) -> str:
        return _spelled(self.source, spell)


def _parts(source: str) -> list[str | Option]:
    try:
        return [Option(*json.loads(each)) if i % 2 else each for i, each in enumerate(source.split(_FENCE))]
    except (ValueError, TypeError):  # a user's text has the fence in it
        return [source]


def _spelled(source: str, spell: Callable[[Option], str]) -> str:
    return "".join(spell(each) if isinstance(each, Option) else each for each in _parts(source))
