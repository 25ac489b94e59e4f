"""Turns the LLVM IR that Taichi made of a kernel into PTX. It needs no GPU and no driver.

Taichi traces the kernel for a CPU, as a row of tasks: loops, and the serial code between them. Its own CUDA
backend would launch each, and find each field through two pointers in global memory. Here, the addresses and
the arguments are constants of the module, and serial code joins a loop's launch (see `gpu.ll`).
"""

import re
from pathlib import Path
from typing import NamedTuple

import llvmlite.binding as llvm

from tpr.kernels.runtime.direct import lowering
from tpr.kernels.runtime.direct.annotating import without_unused
from tpr.kernels.runtime.direct.ptx import CONSTANTS, Entry, Module
from tpr.kernels.runtime.direct.variants import TEMPORARY_WORDS, Root

_TRIPLE = "nvptx64-nvidia-cuda"
_ANY_NUMBER = 2**31
_LOOP = re.compile(r"@cpu_parallel_range_for\([^,]+, i32 \d+, i32 (\S+), i32 (\S+), i32 1, i32 (\d+),")
_TEMPORARY = re.compile(r"(%\d+) = call i8\* @get_temporary_pointer\((.*), i64 (\d+)\)")
_ROOT = re.compile(r"@LLVMRuntime_get_roots\((.*%\d+), i32 (\d+)\)")
_ARRAY = re.compile(r"(?m)^  %(\d+) = load (?:i\d+|float|double)\*, \S+ (%\d+),.*")
_SHARED = re.compile(r"(?m)^(@shared_array\w+) = external (.*), align")
_REPLACED = re.compile(
    r"(?m)^declare .*@(cpu_parallel_range_for|get_temporary_pointer|LLVMRuntime_get_roots|block_barrier)\(.*"
)
_DECLARATIONS = """
declare void @tpr_range_for(ptr, i32, i32, i32, i32, i32, ptr, ptr, ptr, i64) convergent
declare ptr @tpr_temporary(ptr, i64)
declare ptr @tpr_own_temporary(ptr, i64)
declare ptr @tpr_root(ptr, i32)
declare void @llvm.nvvm.barrier0()
"""
# Nothing relies on an atomic to order other accesses, and with that order each would bring two fences.
_ORDER = re.compile(r" seq_cst( seq_cst)?\b")


class _Task(NamedTuple):
    name: str
    text: str

    @property
    def is_loop(self) -> bool:
        return self.name.endswith("_range_for")

    @property
    def is_brief(self) -> bool:
        return not self.is_loop and "_loop_body" not in self.text

    @property
    def reads_only_arguments(self) -> bool:
        return self.is_brief and not (_ROOT.search(self.text) or _ARRAY.search(self.text))

    @property
    def shape(self) -> tuple[int, int]:
        """Its block, and the most blocks that can have work."""
        if not self.is_loop:
            return 1, 1
        ((begin, end, block),) = _LOOP.findall(self.text)
        length = int(end) - int(begin) if (begin + end).isdigit() else _ANY_NUMBER
        return int(block), max(-(-length // int(block)), 1)

    def temporaries(self, changed: bool = False) -> set[str]:
        """The offsets of those that it touches; or of those with which it does more than load."""
        return {
            offset
            for function in self.text.split("\ndefine ")
            for pointer, _, offset in _TEMPORARY.findall(function)
            if not (changed and _is_only_loaded(function, pointer))
        }


def _is_only_loaded(function: str, pointer: str) -> bool:
    uses = re.findall(rf"(?m)^  (?:(%\d+) = )?(\w+) .*{pointer}\b", function)
    return all(
        kind == "load" or (kind == "bitcast" and _is_only_loaded(function, result)) for result, kind in uses
    )


def _launches(tasks: list[_Task]) -> list[list[_Task]]:
    """A brief task joins the loop before it, unless a block that starts late could see what it changes."""
    launches: list[list[_Task]] = []
    for task in tasks:
        before = launches[-1][-1] if launches else task
        if task.is_brief and before.is_loop and not task.temporaries(changed=True) & _bounds(before):
            launches[-1].append(task)
        else:
            launches.append([task])
    return launches


def _bounds(loop: _Task) -> set[str]:
    return loop._replace(text=loop.text.partition("\ndefine internal")[0]).temporaries()


def _preamble(tasks: list[_Task]) -> _Task | None:
    """The first task, if every thread can as well work its results out for itself."""
    first, *others = tasks
    is_fixed = not any(first.temporaries() & each.temporaries(changed=True) for each in others)
    return first if others and first.reads_only_arguments and is_fixed else None


def _for_gpu(task: _Task, roots: list[Root], own: set[str]) -> str:
    """`own` are the temporaries of which each thread has a copy."""
    places = {str(root.tree): place for place, root in enumerate(roots)}
    text = _REPLACED.sub("", without_unused(task.text))
    text = _TEMPORARY.sub(
        lambda at: f"{at[1]} = call ptr @tpr_{'own_' * (at[3] in own)}temporary({at[2]}, i64 {at[3]})", text
    )
    text = _ROOT.sub(lambda at: f"@tpr_root({at[1]}, i32 {places[at[2]]})", text)
    text = _ARRAY.sub(
        r"  %array\1 = load ptr addrspace(1), ptr \2, align 8\n"
        r"  %\1 = addrspacecast ptr addrspace(1) %array\1 to ptr",
        text,
    )
    text = _SHARED.sub(r"\1 = internal \2 undef, align", text)
    text = text.replace("@cpu_parallel_range_for(", "@tpr_range_for(")
    text = text.replace("@block_barrier(", "@llvm.nvvm.barrier0(")
    return re.sub(r"(?m)^(define .*) \{$", r"\1 alwaysinline convergent {", text) + _DECLARATIONS


def _entry_points(launches: dict[str, list[_Task]], preamble: _Task | None, root_count: int) -> str:
    arguments = f"getelementptr (i64, ptr addrspace(4) @{CONSTANTS}, i32 {root_count})"
    lines = [f"@{CONSTANTS} = external addrspace(4) constant i64", "declare i1 @tpr_is_last(ptr) convergent"]
    for task in {preamble, *(task for tasks in launches.values() for task in tasks)} - {None}:
        lines.append(f"declare void @{task and task.name}(ptr) convergent")
    notes = []
    for name, (main, *after) in launches.items():
        lines += [
            f"define ptx_kernel void @{name}() convergent {{",
            "%context = alloca [4 x ptr], align 8",
            f"%own = alloca [{TEMPORARY_WORDS} x i64], align 8",
            f"store ptr addrspacecast (ptr addrspace(4) {arguments} to ptr), ptr %context",
            "%runtime = getelementptr ptr, ptr %context, i32 1",
            "store ptr %own, ptr %runtime",
            *(f"call void @{task.name}(ptr %context)" for task in (preamble, main) if task),
        ]
        for task in after:
            lines += [
                "%is_last = call i1 @tpr_is_last(ptr %context)",
                "br i1 %is_last, label %last, label %done",
                f"last: call void @{task.name}(ptr %context)",
                "br label %done",
                "done:",
            ]
        lines.append("ret void }")
        # Room for two blocks of 1,024 threads would leave each thread too few registers.
        notes += [
            f'!{{ptr @{name}, !"maxntidx", i32 {main.shape[0]}}}',
            f'!{{ptr @{name}, !"minctasm", i32 1}}',
        ]
    lines += [f"!{number} = {note}" for number, note in enumerate(notes)]
    return "\n".join(
        [*lines, f"!nvvm.annotations = !{{{', '.join(f'!{each}' for each in range(len(notes)))}}}"]
    )


def ptx_module(
    texts: list[str], trees: list[object], name: str, roots: list[Root], argument_bytes: int, capability: str
) -> Module:
    """From the IR of each of its tasks, and the `parsed` IR of the trees of its fields."""
    tasks = [_Task(*each) for each in lowering.in_order(texts, name)]
    preamble = _preamble(tasks) if tasks else None
    launches = {
        f"{name}_kernel_{place}_{'range_for' if each[0].is_loop else 'serial'}": each
        for place, each in enumerate(_launches([task for task in tasks if task is not preamble]))
    }
    runtime = Path(__file__).with_name("gpu.ll").read_text().replace("TEMPORARY_WORDS", str(TEMPORARY_WORDS))
    runtime = runtime.replace("CONSTANT_WORDS", str(len(roots) + argument_bytes // 8 + 1))
    own = preamble.temporaries() if preamble else set()
    parts = [_for_gpu(task, roots, own) for task in tasks]
    module = lowering.parsed([runtime, *parts, _entry_points(launches, preamble, len(roots))])
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(_TRIPLE).create_target_machine(f"sm_{capability}", "+ptx64", opt=2)
    shared_by_launches = {CONSTANTS, "tpr_temporaries", "tpr_arrived"}
    lowering.optimise(module, trees, {*launches, *shared_by_launches}, machine, unrolls=False)
    relaxed = _ORDER.sub(
        lambda at: ' syncscope("device") monotonic' + " monotonic" * bool(at[1]), str(module)
    )
    (module := llvm.parse_assembly(relaxed)).verify()
    ptx = re.sub(r"\s*//.*", "", machine.emit_assembly(module))
    if lacking := re.search(r"\.extern \.func .*", ptx):
        raise RuntimeError(f"{name} calls a function that a GPU lacks: {lacking[0]}")
    return Module(ptx, [Entry(each, *tasks[0].shape) for each, tasks in launches.items()], roots)
