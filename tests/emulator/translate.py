"""Translates a PTX module to C, which exports `kernels` and `variables` (see native/kernel.h).

Functions are numbered, not named: Taichi's names hold counters that differ between processes, and the
same C is compiled only once.
"""

import re
from collections.abc import Iterator

from .instructions import to_c
from .operands import Scope
from .ptx import Brace, Function, Instruction, Label, Module, Registers, UnknownPtxError, Variable

_LARGEST_SHARED = 48 << 10
_LARGEST_LOCAL = 16 << 10  # a quarter of a fibre's stack


def translate(module: Module) -> str:
    functions = {function.name: f"function_{i}" for i, function in enumerate(module.functions)}
    addresses = dict.fromkeys(module.declared, "0")  # a call through a pointer traps
    variables = [each for each in module.variables if not _is_shared(each)]
    initial = _lay_out(variables, "thread->variables", addresses)
    symbols = "".join(f'{{"{each.name}", {addresses[each.name].partition("+")[2]}}}, ' for each in variables)
    shared_sizes = {
        each.name: _lay_out_shared(module, each, addresses) for each in module.functions if each.is_kernel
    }
    lines = [
        '#include "kernel.h"',
        f"static const uint8_t initial[{len(initial)}] = "
        f"{{{', '.join(map(str, initial.rstrip(bytes(1))))}}};",
        f"const Variables variables = {{initial, sizeof initial, (const Symbol[]){{{symbols}{{0}}}}}};",
        *(f"static Function {name};" for name in functions.values()),
    ]
    for function in module.functions:
        lines += _function(function, Scope({}, dict(addresses), {}, functions))
    lines.append("const Kernel kernels[] = {")
    lines += (
        f"    {{{functions[kernel.name]}, {kernel.largest_block}, {shared_sizes[kernel.name]}, "
        f"{int(_reads_grid_size(kernel))}}},"
        for kernel in module.functions
        if kernel.is_kernel
    )
    return "\n".join([*lines, "};", ""])


def _lay_out(variables: list[Variable], start: str, addresses: dict[str, str]) -> bytes:
    """Give these variables their addresses. Returns their initial bytes."""
    area = bytearray()
    for variable in variables:
        area += bytes(-len(area) % variable.alignment)
        addresses[variable.name] = f"{start} + {len(area)}"
        area += variable.initial.ljust(variable.size, b"\0")
    return area


def _lay_out_shared(module: Module, kernel: Function, addresses: dict[str, str]) -> int:
    """A block holds only the variables that its kernel reaches. Returns their bytes."""
    reached, named = [kernel], set()
    for function in reached:
        for each in function.body:
            named.update(
                re.findall(r"[\w$]+", " ".join(each.operands)) if isinstance(each, Instruction) else ()
            )
        reached += [each for each in module.functions if each.name in named and each not in reached]
    declared = (*module.variables, *(each for function in reached for each in function.body))
    own: dict[str, str] = {}
    size = len(
        _lay_out(
            [each for each in declared if _is_shared(each) and each.name in named], "thread->shared", own
        )
    )
    if size > _LARGEST_SHARED:
        raise UnknownPtxError(f"{size} bytes of shared memory are more than a block has")
    if any(addresses.setdefault(name, place) != place for name, place in own.items()):
        raise UnknownPtxError(f"{kernel.name} lays out shared memory unlike another kernel that names it")
    return size


def _function(function: Function, scope: Scope) -> Iterator[str]:
    scope.addresses |= {each.name: f"parameters[{i}]" for i, each in enumerate(function.parameters)}
    scope.addresses |= {each.name: "result" for each in function.results}
    scope.labels |= {each.name: _identifier(each.name) for each in function.body if isinstance(each, Label)}
    yield f"static void {scope.functions[function.name]}(Thread *thread, void **parameters, void *result) {{"
    for statement in function.body:
        match statement:
            case Instruction():
                yield f"    {to_c(statement, scope)}"
            case Label(name):
                yield f"{scope.labels[name]}:;"
            case Brace(text):
                yield text
            case Registers(names):
                scope.registers |= {name: _identifier(name) for name in names}
                yield f"    uint64_t {', '.join(f'{_identifier(name)} = 0' for name in names)};"
            case Variable(space="local" | "param", name=name, size=size) if size <= _LARGEST_LOCAL:
                scope.addresses[name] = _identifier(name)
                yield f"    _Alignas(16) uint8_t {_identifier(name)}[{size}];"
            case Variable(space, name, size) if space != "shared":
                raise UnknownPtxError(f"no room for {name}, {size} bytes of {space} memory")


def _is_shared(statement: object) -> bool:
    return isinstance(statement, Variable) and statement.space == "shared"


def _reads_grid_size(function: Function) -> bool:
    return any(isinstance(each, Instruction) and "%nctaid.x" in each.operands for each in function.body)


def _identifier(name: str) -> str:
    return "ptx_" + re.sub(r"\W", "_", name)
