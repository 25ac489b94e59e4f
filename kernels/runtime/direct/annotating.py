"""Tells LLVM what Taichi's IR leaves unsaid: what stays fixed, what to prefetch, and what to vectorise.

It reads the text of one task as Taichi generates it, before any optimisation. Each value is then defined
before the line that uses it, and each loop has blocks of its own for its test, its body and its step.
"""

import itertools
import re
from collections.abc import Iterator

from tpr.kernels.runtime.direct.variants import RUNTIME_WORDS
from tpr.kernels.runtime.language import PREFETCH_MARK, VECTOR_MARK, VECTOR_WIDTH

UNVECTORISED = "llvm.loop.vectorize.enable"  # LLVM takes it off each loop that it has vectorised

_FUNCTION = re.compile(r"(?ms)^define .*?^}")
_CONTEXT = re.compile(r"\((%struct\.RuntimeContext[.\d]*\*) (%\w+)")
_RESULT = re.compile(r"  (%[\w.]+) = (\w+) (.*)")
_OPERAND = re.compile(r"%\d+\b|%context\b")
_LABEL = re.compile(r"([\w.]+):")
_TARGET = re.compile(r"label %([\w.]+)")
_ACCESS = re.compile(r"  (%[\w.]+ = )?(load|store|call) ")
_INDEX = re.compile(r"(?:@Dense_lookup_element\(|= getelementptr ).*, i32 (%\d+)\)?$")
_MARKED = re.compile(rf"(%\d+) = xor i32 (%\d+), {PREFETCH_MARK}\b")
# Each access to a field first fills in a description of its array, of which it needs only the element's size.
_UNUSED = re.compile(r"(?m)^  call void @(DenseMeta|StructMeta)_set_(?!element_size).*\n")
_PREFETCH = "declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"


def without_unused(task: str) -> str:
    return _UNUSED.sub("", task)


def annotated(task: str, argument_bytes: int) -> str:
    nodes: list[str] = []

    def annotate(found: re.Match[str]) -> str:
        lines = _place_prefetches(found[0]).split("\n")
        _mark_vector_loops(lines, nodes)
        _mark_invariants(lines, argument_bytes)
        return "\n".join(lines)

    return "\n".join([_FUNCTION.sub(annotate, without_unused(task)), _PREFETCH, *nodes])


def _mark_invariants(lines: list[str], argument_bytes: int) -> None:
    """The arguments and the fields' addresses stay as they are during a task.

    As Taichi leaves it, any store might change them, so each access to a field would first load two pointers.
    """
    if not (context := _CONTEXT.search(lines[0])):
        return
    lines[0] = lines[0].replace(context[1], f"{context[1]} align 8 dereferenceable(32)", 1)
    in_context, in_arguments = {context[2]}, set[str]()
    for index, line in enumerate(lines):
        if not (found := _RESULT.match(line)):
            continue
        result, operation, rest = found.groups()
        operands = _OPERAND.findall(rest) or [""]
        if "@RuntimeContext_get_runtime(" in rest:
            slot = f"  %runtime{index} = getelementptr ptr, ptr {operands[0]}, i32 1\n"
            lines[index] = f"{slot}  {result} = load ptr, ptr %runtime{index}{_fixed(8 * RUNTIME_WORDS)}"
        elif "@LLVMRuntime_get_roots(" in rest:
            lines[index] = line.replace("@LLVMRuntime_get_roots(", "@tpr_root(")
        elif operation in ("getelementptr", "bitcast"):
            for derived in (in_context, in_arguments):
                derived.update([result] if operands[0] in derived else [])
        elif operation == "load" and operands[0] in in_context:
            in_arguments.add(result)
            lines[index] += _fixed(argument_bytes)
        elif operation == "load" and operands[0] in in_arguments:
            lines[index] += _fixed()


def _fixed(readable_bytes: int = 0) -> str:
    leads_to = f", !dereferenceable !{{i64 {readable_bytes}}}, !align !{{i64 8}}" if readable_bytes else ""
    return ", !invariant.load !{}" + leads_to


def _place_prefetches(function: str) -> str:
    """Where a marked load has the expected form. Any other stays a load, which is harmless."""
    for result, loaded in _MARKED.findall(function):
        narrowed = re.search(rf"(?m)^  {loaded} = trunc i64 (%\d+) ", function)
        load = re.search(
            rf"(?m)^  {narrowed[1] if narrowed else loaded} = load i\d+, i\d+\* ([^,]+),", function
        )
        store = re.search(rf"(?m)^  store i32 {result}, .*", function)
        if load and store:
            function = function.replace(
                store[0], f"  call void @llvm.prefetch.p0(ptr {load[1]}, i32 0, i32 3, i32 1)"
            )
    return function


def _mark_vector_loops(lines: list[str], nodes: list[str]) -> None:
    """Passes on the two promises of `primitives.vectors.vectorised`, for the loops that make them."""
    starts = [(found[1], index) for index, line in enumerate(lines) if (found := _LABEL.match(line))]
    blocks = {
        label: range(begin, end)
        for (label, begin), (_, end) in itertools.pairwise([*starts, ("", len(lines))])
    }
    for body in blocks.values():
        if not any(f"@{VECTOR_MARK}(" in lines[index] for index in body):
            continue
        test = lines[body[0]].rpartition("preds = %")[2]
        inside = sorted(_loop_lines(lines, blocks, body, test))
        _forbid_overflow(lines, inside)
        group, loop = f"!{9000 + len(nodes)}", f"!{9001 + len(nodes)}"
        hints = (
            f'!"llvm.loop.parallel_accesses", {group}',
            f'!"{UNVECTORISED}", i1 true',
            f'!"llvm.loop.vectorize.width", i32 {VECTOR_WIDTH}',
            '!"llvm.loop.interleave.count", i32 1',
            '!"llvm.loop.unroll.disable"',  # or a short one would be unrolled first
        )
        nodes.append(f"{group} = distinct !{{}}")
        nodes.append(f"{loop} = distinct !{{{loop}, {', '.join(f'!{{{hint}}}' for hint in hints)}}}")
        for index in inside:
            if _ACCESS.match(lines[index]):
                lines[index] += f", !llvm.access.group {group}"
            elif lines[index] == f"  br label %{test}":
                lines[index] += f", !llvm.loop {loop}"


def _loop_lines(lines: list[str], blocks: dict[str, range], body: range, test: str) -> Iterator[int]:
    waiting, seen = [body], {test}
    while waiting:
        for index in waiting.pop():
            yield index
            targets = set(_TARGET.findall(lines[index])) - seen
            seen |= targets
            waiting += [blocks[label] for label in targets]


def _forbid_overflow(lines: list[str], inside: list[int]) -> None:
    """Of the sums that make an index, and of no others. LLVM sees no consecutive addresses without it."""
    sums = {found[1]: index for index in inside if (found := _RESULT.match(lines[index]))}
    waiting = [found[1] for index in inside if (found := _INDEX.search(lines[index]))]
    while waiting:
        if (index := sums.pop(waiting.pop(), None)) is not None:
            lines[index], is_sum = re.subn(r" = (add|sub|mul|shl) i32 ", r" = \1 nsw i32 ", lines[index])
            waiting += _OPERAND.findall(lines[index])[1:] if is_sum else []
