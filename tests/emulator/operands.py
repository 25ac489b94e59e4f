"""One instruction's modifiers and operands, as pieces of C."""

import re
from dataclasses import dataclass

from .ptx import Instruction, UnknownPtxError

INTEGERS = ("s16", "s32", "s64", "u16", "u32", "u64")
BITS = ("b16", "b32", "b64")
FLOATS = ("f32", "f64")
BYTES = ("s8", "u8", "b8")

_ROUNDING_MODES = {"rz": "TOWARD_ZERO", "rm": "DOWNWARD", "rp": "UPWARD"}
_SPECIAL_REGISTERS = {
    "%tid.x": "thread->index",
    "%ntid.x": "thread->block_size",
    "%ctaid.x": "thread->block_index",
    "%nctaid.x": "read_grid_size(thread)",
    "%laneid": "(thread->index % 32)",
}


def width(kind: str) -> int:
    return int(kind[1:])


def c_type(kind: str) -> str:
    if kind in (*FLOATS, "pred"):
        return {"f32": "float", "f64": "double", "pred": "bool"}[kind]
    return f"{'int' if kind[0] == 's' else 'uint'}{width(kind)}_t"


@dataclass
class Scope:
    """The C for each name that a function may use."""

    registers: dict[str, str]
    addresses: dict[str, str]
    labels: dict[str, str]
    functions: dict[str, str]


class Decoder:
    """Modifiers are taken one by one, so that any that nobody understood are left over."""

    def __init__(self, instruction: Instruction, scope: Scope) -> None:
        self.opcode, self.line, self.scope = instruction.opcode, instruction.line, scope
        self.modifiers_left = list(instruction.modifiers)
        self.flushed_kind = self.rounding_mode = ""

    def take(self, *choices: str) -> str:
        found = next((each for each in self.modifiers_left if each in choices), "")
        if found:
            self.modifiers_left.remove(found)
        return found

    def need(self, *choices: str) -> str:
        if found := self.take(*choices):
            return found
        raise UnknownPtxError(f"unknown form, with none of .{' .'.join(choices)}")

    def take_float_modes(self, kind: str) -> None:
        if kind in FLOATS:
            self.flushed_kind = kind if self.take("ftz") else ""
            self.rounding_mode = _ROUNDING_MODES.get(self.take("rn", *_ROUNDING_MODES), "")

    def register(self, operand: str) -> str:
        return look_up(self.scope.registers, operand)

    def bits(self, operand: str) -> str:
        if operand in self.scope.registers:
            return self.scope.registers[operand]
        if re.fullmatch(r"0[fF][\dA-F]{8}|0[dD][\dA-F]{16}", operand):
            return f"0x{operand[2:]}ULL"
        if re.fullmatch(r"-?(\d+|0x[\dA-Fa-f]+)U?", operand):
            return f"({operand.removesuffix('U')}ULL)"
        if operand.startswith("!"):
            return f"!{self.register(operand[1:])}"
        return _SPECIAL_REGISTERS.get(operand) or f"(uint64_t)({look_up(self.scope.addresses, operand)})"

    def address(self, operand: str) -> str:
        match = re.fullmatch(r"\[([^+]+)(?:\+(-?\d+))?\]", operand)
        if not match:
            raise UnknownPtxError(f"unknown address {operand}")
        return f"({self.bits(match[1])} + {match[2] or 0})"

    def read(self, operand: str, kind: str) -> str:
        bits = f"pinned({self.bits(operand)})" if self.rounding_mode else self.bits(operand)
        if kind in FLOATS:
            return f"as_{kind}({self._flushed(bits, kind)})"
        return f"(({c_type(kind)}){bits})"

    def write(self, operand: str, kind: str, value: str) -> str:
        bits = (
            self._flushed(f"bits_of_{kind}({value})", kind)
            if kind in FLOATS
            else f"({c_type(kind)})({value})"
        )
        target = self.register(operand)
        if self.rounding_mode:
            return f"set_rounding({self.rounding_mode}); {target} = pinned({bits}); set_rounding(TO_NEAREST);"
        return f"{target} = {bits};"

    def _flushed(self, bits: str, kind: str) -> str:
        return f"flush_{kind}({bits})" if kind == self.flushed_kind else bits


def look_up(names: dict[str, str], operand: str) -> str:
    if operand not in names:
        raise UnknownPtxError(f"unknown operand {operand}")
    return names[operand]
