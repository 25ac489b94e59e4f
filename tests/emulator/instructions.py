"""The C for each PTX instruction. A rule takes a Decoder and the instruction's operands."""

import inspect
from collections.abc import Callable

from .operands import BITS, BYTES, FLOATS, INTEGERS, Decoder, Scope, c_type, look_up, width
from .ptx import Instruction, UnknownPtxError, split_operands

_RULES: dict[str, tuple[Callable[..., str], inspect.Signature]] = {}
_NUMBERS = (*INTEGERS, *FLOATS)
_WORDS = (*_NUMBERS, *BITS)


def to_c(instruction: Instruction, scope: Scope) -> str:
    try:
        return _apply_rule(instruction, Decoder(instruction, scope))
    except UnknownPtxError as error:
        raise UnknownPtxError(f"line {instruction.line}: {error} in `{instruction.text}`") from None


def _apply_rule(instruction: Instruction, ptx: Decoder) -> str:
    if instruction.opcode not in _RULES:
        raise UnknownPtxError(f"unknown instruction {instruction.opcode}")
    rule, signature = _RULES[instruction.opcode]
    try:
        signature.bind(ptx, *instruction.operands)
    except TypeError:
        raise UnknownPtxError("unknown number of operands") from None
    code = rule(ptx, *instruction.operands)
    if ptx.modifiers_left:
        raise UnknownPtxError(f"unknown modifier .{ptx.modifiers_left[0]}")
    return f"if ({ptx.bits(instruction.guard)}) {{ {code} }}" if instruction.guard else f"{{ {code} }}"


def _rule(*opcodes: str):
    def register(rule):
        _RULES.update(dict.fromkeys(opcodes, (rule, inspect.signature(rule))))
        return rule

    return register


def _builtin(name: str, kind: str) -> str:
    return f"__builtin_{name}{'f' if kind == 'f32' else ''}"


# Arithmetic

# For each opcode, formulas for the types that it takes. Approximate instructions are exact here.
_FORMULAS = {
    "add": {_NUMBERS: "{0} + {1}"},
    "sub": {_NUMBERS: "{0} - {1}"},
    "neg": {_NUMBERS: "-{0}"},
    "abs": {INTEGERS: "{0} < 0 ? -{0} : {0}", FLOATS: "__builtin_fabs{f}({0})"},
    "min": {INTEGERS: "{0} < {1} ? {0} : {1}", FLOATS: "__builtin_fmin{f}({0}, {1})"},
    "max": {INTEGERS: "{0} > {1} ? {0} : {1}", FLOATS: "__builtin_fmax{f}({0}, {1})"},
    # A GPU does not trap where the host would: on a divisor of 0, or the lowest integer over -1.
    "div": {INTEGERS: "{1} == 0 ? -1 : {1} + (__int128)1 == 0 ? -{0} : {0} / {1}", FLOATS: "{0} / {1}"},
    "rem": {INTEGERS: "{1} == 0 ? -1 : {1} + (__int128)1 == 0 ? 0 : {0} % {1}"},
    "fma": {FLOATS: "__builtin_fma{f}({0}, {1}, {2})"},
    "rcp": {FLOATS: "1 / {0}"},
    "sqrt": {FLOATS: "__builtin_sqrt{f}({0})"},
    "rsqrt": {FLOATS: "1 / __builtin_sqrt{f}({0})"},
    "ex2": {("f32",): "__builtin_exp2f({0})"},
    "lg2": {("f32",): "__builtin_log2f({0})"},
    "and": {(*BITS, "pred"): "{0} & {1}"},
    "or": {(*BITS, "pred"): "{0} | {1}"},
    "xor": {(*BITS, "pred"): "{0} ^ {1}"},
    "not": {BITS: "~{0}", ("pred",): "!{0}"},
    "popc": {BITS: "__builtin_popcountll({0})"},
    "clz": {("b32",): "{0} ? __builtin_clz({0}) : 32", ("b64",): "{0} ? __builtin_clzll({0}) : 64"},
}


@_rule(*_FORMULAS)
def _compute(ptx, result, *inputs):
    formulas = {kind: formula for kinds, formula in _FORMULAS[ptx.opcode].items() for kind in kinds}
    kind = ptx.need(*formulas)
    if len(inputs) != sum(f"{{{index}}}" in formulas[kind] for index in range(3)):
        raise UnknownPtxError("unknown number of operands")
    if kind in FLOATS:
        ptx.take("approx", "full")
    ptx.take_float_modes(kind)
    values = (ptx.read(each, kind) for each in inputs)
    return ptx.write(result, kind, formulas[kind].format(*values, f="f" if kind == "f32" else ""))


def _product(ptx, left, right) -> tuple[str, str]:
    """Its type and its value."""
    kind = ptx.need(*_NUMBERS)
    ptx.take_float_modes(kind)
    left, right = ptx.read(left, kind), ptx.read(right, kind)
    if kind in FLOATS:
        return kind, f"{left} * {right}"
    half = ptx.need("lo", "hi", "wide")
    if half == "hi":
        return kind, f"((__int128){left} * {right} >> {width(kind)})"
    return f"{kind[0]}{2 * width(kind)}" if half == "wide" else kind, f"(uint64_t){left} * {right}"


@_rule("mul")
def _multiply(ptx, result, left, right):
    return ptx.write(result, *_product(ptx, left, right))


@_rule("mad")
def _multiply_and_add(ptx, result, left, right, addend):
    kind, product = _product(ptx, left, right)
    if kind in FLOATS:
        raise UnknownPtxError("unknown form, on floats")
    return ptx.write(result, kind, f"{product} + {ptx.read(addend, kind)}")


@_rule("shl", "shr")
def _shift(ptx, result, value, distance):
    kind = ptx.need(*INTEGERS, *BITS)
    value, distance = ptx.read(value, kind), ptx.read(distance, "u32")
    beyond = f"-({value} < 0)" if ptx.opcode == "shr" else "0"
    operator = ">>" if ptx.opcode == "shr" else "<<"
    return ptx.write(result, kind, f"{distance} < {width(kind)} ? {value} {operator} {distance} : {beyond}")


@_rule("shf")
def _funnel_shift(ptx, result, low, high, distance):
    kind, is_left = ptx.need("b32"), ptx.need("l", "r") == "l"
    distance = ptx.read(distance, kind)
    distance = (
        f"{distance} % 32" if ptx.need("wrap", "clamp") == "wrap" else f"{distance} < 32 ? {distance} : 32"
    )
    both = f"((uint64_t){ptx.read(high, kind)} << 32 | {ptx.read(low, kind)})"
    return ptx.write(result, kind, f"{both} << ({distance}) >> 32" if is_left else f"{both} >> ({distance})")


@_rule("bfe")
def _extract_bits(ptx, result, value, start, length):
    kind = ptx.need(*INTEGERS)
    arguments = f"{ptx.read(value, kind)}, {ptx.bits(start)}, {ptx.bits(length)}, {int(kind[0] == 's')}"
    return ptx.write(result, kind, f"extract_bits({arguments})")


@_rule("bfi")
def _insert_bits(ptx, result, field, into, start, length):
    arguments = ", ".join(map(ptx.bits, (field, into, start, length)))
    return ptx.write(result, ptx.need(*BITS), f"insert_bits({arguments})")


# Comparing, choosing and converting

_ORDERED = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_INTEGER_TESTS = {name: f"{{0}} {operator} {{1}}" for name, operator in _ORDERED.items()}
_FLOAT_TESTS = {
    **_INTEGER_TESTS,
    **{f"{name}u": f"__builtin_isunordered({{0}}, {{1}}) || {test}" for name, test in _INTEGER_TESTS.items()},
    "ne": "__builtin_islessgreater({0}, {1})",
    "nan": "__builtin_isunordered({0}, {1})",
    "num": "!__builtin_isunordered({0}, {1})",
}
_TO_WHOLE_NUMBER = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}


@_rule("setp")
def _compare(ptx, result, left, right):
    kind = ptx.need(*_WORDS)
    ptx.take_float_modes(kind)
    tests = _FLOAT_TESTS if kind in FLOATS else _INTEGER_TESTS
    return ptx.write(
        result, "pred", tests[ptx.need(*tests)].format(ptx.read(left, kind), ptx.read(right, kind))
    )


@_rule("selp")
def _select(ptx, result, if_true, if_false, condition):
    ptx.need(*_WORDS)
    return f"{ptx.register(result)} = {ptx.bits(condition)} ? {ptx.bits(if_true)} : {ptx.bits(if_false)};"


@_rule("mov")
def _move(ptx, result, source):
    kind = ptx.need(*_WORDS, "pred")
    if kind == "pred":
        return ptx.write(result, kind, ptx.bits(source))
    results, sources = _elements(result), _elements(source)
    part = width(kind) // max(len(results), len(sources))
    whole = " | ".join(
        f"(uint64_t){ptx.read(each, f'b{part}')} << {i * part}" for i, each in enumerate(sources)
    )
    if len(sources) == 1:
        whole = ptx.bits(source)
    parts = (f"{ptx.register(each)} = whole >> {i * part};" for i, each in enumerate(results))
    return f"uint64_t whole = {whole}; {' '.join(parts)}"


@_rule("cvt")
def _convert(ptx, result, source):
    new, old = ptx.need(*_NUMBERS, *BYTES), ptx.need(*_NUMBERS, *BYTES)
    if new in FLOATS or old in FLOATS:
        ptx.take_float_modes("f32")
    value = ptx.read(source, old)
    if old in FLOATS:
        choose = ptx.take if new in FLOATS else ptx.need
        if rounding := choose(*_TO_WHOLE_NUMBER):
            value = f"{_builtin(_TO_WHOLE_NUMBER[rounding], old)}({value})"
        if new not in FLOATS:
            limit = f"{'INT' if new[0] == 's' else 'UINT'}{width(new)}"
            value = f"saturate({value}, {f'{limit}_MIN' if new[0] == 's' else 0}, {limit}_MAX)"
    if new in FLOATS and ptx.take("sat"):
        value = f"__builtin_fmin(__builtin_fmax({value}, 0), 1)"
    return ptx.write(result, new, value)


# Memory. All state spaces use the host's addresses.

_ATOMICS = {
    "add": "old + operand",
    "min": "operand < old ? operand : old",
    "max": "operand > old ? operand : old",
    "and": "old & operand",
    "or": "old | operand",
    "xor": "old ^ operand",
    "exch": "operand",
    "cas": "old == operand ? replacement : old",
}


def _elements(operand: str) -> list[str]:
    return split_operands(operand.strip("{}"))


def _cells(ptx, kind: str, address: str, count: int = 1) -> str:
    """Declares `cells`. Other threads get their turn here, before the whole access."""
    pointer = ptx.address(address)
    if ptx.take("global", "shared", "const", "local", "param") not in ("const", "local", "param"):
        pointer = f"reach(thread, {pointer}, {count * width(kind) // 8}, {ptx.line})"
    return f"{c_type(kind)} *cells = (void *){pointer};"


def _transfer(ptx, address: str, values: str) -> tuple[str, list[str]]:
    kind, elements = ptx.need(*_WORDS, *BYTES).replace("f", "b"), _elements(values)
    ptx.take("volatile")
    if len(elements) > 1:
        ptx.need(f"v{len(elements)}")
    return _cells(ptx, kind, address, len(elements)), elements


@_rule("ld")
def _load(ptx, result, address):
    ptx.take("nc")
    cells, registers = _transfer(ptx, address, result)
    return cells + "".join(f" {ptx.register(each)} = cells[{i}];" for i, each in enumerate(registers))


@_rule("st")
def _store(ptx, address, source):
    cells, values = _transfer(ptx, address, source)
    return cells + "".join(f" cells[{i}] = {ptx.bits(each)};" for i, each in enumerate(values))


@_rule("atom")
def _atomic(ptx, result, address, operand, replacement=None):
    operation, kind = ptx.need(*_ATOMICS), ptx.need(*_WORDS)
    ptx.take("relaxed"), ptx.take("gpu")
    if (operation == "cas") != bool(replacement):
        raise UnknownPtxError("unknown number of operands")
    inputs = f"operand = {ptx.read(operand, kind)}"
    if replacement:
        inputs += f", replacement = {ptx.read(replacement, kind)}"
    return (
        f"{_cells(ptx, kind, address)} {c_type(kind)} old = *cells, {inputs}; "
        f"if (commit_atomic(cells)) *cells = {_ATOMICS[operation]}; {ptx.write(result, kind, 'old')}"
    )


@_rule("cvta")
def _convert_address(ptx, result, source):
    ptx.take("to")
    ptx.need("global", "shared", "const", "local")
    return ptx.write(result, ptx.need("u64"), ptx.bits(source))


@_rule("membar")
def _fence(ptx):
    ptx.need("cta", "gl", "sys")
    return ""  # every thread sees each access at once


# Blocks and warps


def _meet_warp(ptx, meeting: str, mask: str, value: str = "0", source_lane: str = "0") -> str:
    return f"meet_warp(thread, {meeting}, {ptx.bits(mask)}, {value}, {source_lane}, {ptx.line});"


@_rule("bar", "barrier")
def _barrier(ptx, *operands):
    match operands:
        case [mask] if ptx.take("warp"):
            ptx.need("sync")
            return _meet_warp(ptx, "AT_WARP_SYNC", mask)
        case ["0"] if ptx.take("sync"):
            return f"meet_block(thread, false, {ptx.line});"
        case [result, "0", vote] if ptx.take("red"):
            test = {"popc": "", "and": " == thread->block_size", "or": " > 0"}[ptx.need("popc", "and", "or")]
            outcome = ptx.write(result, ptx.need("u32", "pred"), f"thread->block_votes{test}")
            return f"meet_block(thread, {ptx.bits(vote)}, {ptx.line}); {outcome}"
    raise UnknownPtxError("unknown kind of barrier")


@_rule("activemask")
def _active_mask(ptx, result):
    return _meet_warp(ptx, "AT_ACTIVE_MASK", "-1") + ptx.write(result, ptx.need("b32"), "thread->present")


@_rule("shfl")
def _shuffle(ptx, result, value, lane, bounds, mask):
    ptx.need("sync")
    mode = ptx.need("up", "down", "bfly", "idx").upper()
    source_lane = f"shuffle_source(thread, SHUFFLE_{mode}, {ptx.bits(lane)}, {ptx.bits(bounds)})"
    meeting = _meet_warp(ptx, "AT_SHUFFLE", mask, ptx.bits(value), source_lane)
    return meeting + ptx.write(result, ptx.need("b32"), "thread->received")


@_rule("vote")
def _vote(ptx, result, vote, mask):
    outcomes = {
        "ballot": "thread->ballot",
        "any": "thread->ballot != 0",
        "all": "thread->ballot == thread->present",
        "uni": "thread->ballot == 0 || thread->ballot == thread->present",
    }
    ptx.need("sync")
    outcome = ptx.write(result, ptx.need("b32", "pred"), outcomes[ptx.need(*outcomes)])
    return _meet_warp(ptx, "AT_VOTE", mask, ptx.bits(vote)) + outcome


# Control


@_rule("bra")
def _branch(ptx, label):
    ptx.take("uni")
    return f"goto {look_up(ptx.scope.labels, label)};"


@_rule("ret", "exit", "trap")
def _leave(ptx):
    ways = {"ret": "return;", "exit": "end_thread(thread);", "trap": f'trap(thread, "a trap", {ptx.line});'}
    return ways[ptx.opcode]


@_rule("call")
def _call(ptx, *operands):
    ptx.take("uni")
    result, callee, *rest = operands if operands[0].startswith("(") else ("(0)", *operands)
    if callee not in ptx.scope.functions:
        # Taichi's runtime holds calls through pointers and to the driver, on paths that it does not take.
        ptx.bits(callee)
        return f'trap(thread, "a call of {callee}, which is not emulated", {ptx.line});'
    arguments = split_operands("".join(rest).strip("()"))
    pointers = ", ".join(f"(void *){ptx.bits(each)}" for each in arguments) or "0"
    function = ptx.scope.functions[callee]
    return f"{function}(thread, (void *[]){{{pointers}}}, (void *){ptx.bits(result.strip('()'))});"
