"""Parses PTX, as far as LLVM writes it, and refuses the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field


class UnknownPtxError(Exception):
    """The emulator does not know this, and will not guess."""


@dataclass
class Variable:
    space: str
    name: str
    size: int
    alignment: int
    initial: bytes


@dataclass
class Registers:
    names: list[str]


@dataclass
class Label:
    name: str


@dataclass
class Brace:
    text: str


@dataclass
class Instruction:
    line: int
    text: str
    guard: str
    opcode: str
    modifiers: list[str]
    operands: list[str]


Statement = Variable | Registers | Label | Brace | Instruction


@dataclass
class Function:
    name: str
    is_kernel: bool
    results: list[Variable]
    parameters: list[Variable]
    largest_block: int
    body: list[Statement]


@dataclass
class Module:
    variables: list[Variable] = field(default_factory=list)
    functions: list[Function] = field(default_factory=list)
    declared: set[str] = field(default_factory=set)  # functions, with or without a body


_NAME = r"[%\w$]+"
_LINKAGE = r"(?:\.(?:visible|extern|weak)\s+)?"
_HEADER = rf"""{_LINKAGE} \.(?P<kind>entry|func) \s* (?:\((?P<results>[^)]*)\))? \s* (?P<name>{_NAME}) \s*
    (?:\((?P<parameters>[^)]*)\))? \s* (?:\.maxntid\ (?P<threads>\d+)(?:,\ 1,\ 1)? \s*)?
    (?:\.(?:minnctapersm\ \d+|maxnreg\ \d+|noreturn) \s*)* (?P<ending>[;{{])"""
_VARIABLE = rf"""{_LINKAGE} \.(?P<space>global|const|shared|local|param) \s+
    (?:\.align\ (?P<alignment>\d+)\s+)? \.[bsuf](?P<bits>\d+) \s+ (?P<name>{_NAME}) (?:\[(?P<count>\d+)\])?
    (?:\s*=\s*\{{?(?P<values>[-\d,\s]+)\}}?)?"""
_INSTRUCTION = rf"(?:@(?P<guard>!?{_NAME})\s+)? (?P<name>[a-z][\w.]*) (?:\s+(?P<operands>[^;]*))?;"


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = re.sub(r"//.*", "", text)
        self._position, self.line = 0, 1
        self.take("")

    def take(self, pattern: str) -> re.Match | None:
        """Consume the pattern, and the space after it, if it comes next."""
        match = re.compile(rf"(?:{pattern})\s*", re.VERBOSE).match(self._text, self._position)
        if match:
            self._position = match.end()
            self.line += match[0].count("\n")
        return match

    def is_done(self) -> bool:
        return self._position == len(self._text)

    def refusal(self) -> UnknownPtxError:
        rest_of_line = self._text[self._position :].partition("\n")[0]
        return UnknownPtxError(f"line {self.line}: unknown syntax in `{rest_of_line.strip()}`")


def parse(text: str) -> Module:
    scanner, module = _Scanner(text), Module()
    while not scanner.is_done():
        if header := scanner.take(_HEADER):
            module.declared.add(header["name"])
            if header["ending"] == "{":
                module.functions.append(_function(header, scanner))
        elif variable := scanner.take(_VARIABLE + ";"):
            module.variables.append(_variable(variable))
        elif not scanner.take(r"\.version\ [\d.]+ | \.target\ sm_\d+ | \.address_size\ 64"):
            raise scanner.refusal()
    return module


def split_operands(text: str) -> list[str]:
    return [each.strip() for each in re.findall(r"\s*(\{[^}]*\}|\([^)]*\)|[^,\s][^,]*)", text)]


def _function(header: re.Match, scanner: _Scanner) -> Function:
    return Function(
        name=header["name"],
        is_kernel=header["kind"] == "entry",
        results=list(_parameters(header["results"])),
        parameters=list(_parameters(header["parameters"])),
        largest_block=int(header["threads"] or 1024),
        body=list(_body(scanner)),
    )


def _parameters(text: str | None) -> Iterator[Variable]:
    for declaration in split_operands(text or ""):
        match = re.fullmatch(_VARIABLE, declaration, re.VERBOSE)
        if not match:
            raise UnknownPtxError(f"unknown parameter `{declaration}`")
        yield _variable(match)


def _variable(match: re.Match) -> Variable:
    width = int(match["bits"]) // 8
    values = (int(value) % 256**width for value in split_operands(match["values"] or ""))
    return Variable(
        space=match["space"],
        name=match["name"],
        size=width * int(match["count"] or 1),
        alignment=int(match["alignment"] or width),
        initial=b"".join(value.to_bytes(width, "little") for value in values),
    )


def _body(scanner: _Scanner) -> Iterator[Statement]:
    depth = 1
    while depth:
        line = scanner.line
        if scanner.take(rf"\.pragma\ [^;]*; | {_NAME}\ :\ \.callprototype[^;]*;"):
            continue
        if match := scanner.take(_INSTRUCTION):
            opcode, *modifiers = match["name"].split(".")
            text, operands = " ".join(match[0].split()), split_operands(match["operands"] or "")
            yield Instruction(line, text, match["guard"] or "", opcode, modifiers, operands)
        elif match := scanner.take(rf"({_NAME}):"):
            yield Label(match[1])
        elif match := scanner.take(r"([{}])"):
            depth += 1 if match[1] == "{" else -1
            yield Brace(match[1])
        elif match := scanner.take(rf"\.reg \s+ \.(?:pred|[bsuf](?:16|32|64)) \s+ ({_NAME}) (?:<(\d+)>)?;"):
            name, count = match.groups()
            yield Registers([f"{name}{number}" for number in range(int(count))] if count else [name])
        elif match := scanner.take(_VARIABLE + ";"):
            yield _variable(match)
        else:
            raise scanner.refusal()
