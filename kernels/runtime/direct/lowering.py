"""Turns the LLVM IR that Taichi made of a kernel into an object file with one entry point.

It starts from the IR as Taichi generates it. What Taichi's own LLVM makes of that is unrolled and
strength-reduced, and can no longer be vectorised.

Taichi's code finds its arguments and fields through a `RuntimeContext` and an `LLVMRuntime`. The entry point
builds both on its stack, so that launches share nothing, and then calls the kernel's tasks in order.
"""

import functools
import platform
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from tpr.kernels.runtime.direct.annotating import UNVECTORISED, annotated
from tpr.kernels.runtime.direct.machine import target_machine
from tpr.kernels.runtime.direct.variants import (
    PARALLEL_FOR,
    ROOTS,
    RUNTIME_WORDS,
    TEMPORARIES,
    TEMPORARY_WORDS,
    THREAD_POOL,
    Root,
)
from tpr.kernels.runtime.language import taichi

SCALAR_LOOP = "tpr_scalar_loop"  # in the symbols of an object that has one where a vector loop was asked for

_TASK = re.compile(r"(?m)^define void @(\w+_kernel_(\d+)_\w+)\(")
_DEFINITION = re.compile(r"(?m)^define (?:internal )?(.*) \{$")
_ATTRIBUTES = re.compile(r"(?m)^(attributes #\d+ = ).*")
# Windows' options for the linker would make a section that the loader does not take.
_OF_TAICHIS_TARGET = re.compile(r"(?m)^(target |!llvm\.linker\.options |!llvm\.module\.flags ).*")
_ROOT = f"""
define internal ptr @tpr_root(ptr %runtime, i32 %tree) alwaysinline {{
  %word = add i32 %tree, {ROOTS}
  %place = getelementptr ptr, ptr %runtime, i32 %word
  %root = load ptr, ptr %place, !invariant.load !{{}}
  ret ptr %root
}}
"""
_CPU_RUNTIMES = ("runtime_x64", "runtime_arm64")
_X86 = "call void @llvm.x86.sse2.pause()", "declare void @llvm.x86.sse2.pause()"
_ARM = "call void @llvm.aarch64.hint(i32 1)", "declare void @llvm.aarch64.hint(i32)"
_PAUSES = {"x86_64": _X86, "amd64": _X86, "aarch64": _ARM, "arm64": _ARM}


def parsed(texts: Iterable[str]) -> Any:
    """One module of them all, without the processor and the settings that Taichi compiled them for."""
    module = llvm.parse_assembly("")
    for text in texts:
        text = _ATTRIBUTES.sub(r"\1{ alwaysinline nounwind }", _OF_TAICHIS_TARGET.sub("", text))
        module.link_in(llvm.parse_assembly(text))
    return module


@functools.cache
def _taichis_runtime() -> Any:
    folder = Path(taichi().__file__).parent / "_lib" / "runtime"
    (bitcode,) = (each for each in folder.glob("runtime_*.bc") if each.stem in _CPU_RUNTIMES)
    return parsed([str(llvm.parse_bitcode(bitcode.read_bytes()))])


def in_order(tasks: list[str], name: str) -> list[tuple[str, str]]:
    """The name and the IR of each of a kernel's tasks."""
    order = sorted((int(place), task, text) for text in tasks for task, place in _TASK.findall(text))
    if [place for place, *_ in order] != list(range(len(tasks))):
        raise RuntimeError(f"Taichi's IR lacks a task of {name}")
    return [(task, text) for _, task, text in order]


def optimise(module: Any, trees: list[Any], exported: set[str], machine: Any, unrolls: bool = True) -> None:
    """Together with all that it calls."""
    for other in (*trees, _taichis_runtime()):
        module.link_in(other, preserve=True)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name not in exported and not each.name.startswith("llvm."):
            each.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = unrolls
    options.loop_vectorization = False  # but for the loops that ask
    options.loop_interleaving = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def optimised_kernel(
    tasks: list[str], trees: list[Any], name: str, roots: list[Root], argument_bytes: int, machine: Any
) -> Any:
    """From the IR of each of its tasks, and the `parsed` IR of the trees of its fields."""
    entry_point = _entry_point(name, [task for task, _ in in_order(tasks, name)], roots, argument_bytes)
    # Inlined, a task's invariant loads would meet the stores that set them up.
    tasks = [_DEFINITION.sub(_kept_apart, annotated(text, argument_bytes)) + _ROOT for text in tasks]
    optimise(module := parsed([*tasks, entry_point]), trees, {name}, machine)
    if UNVECTORISED in str(module):
        module.link_in(parsed([f"@{SCALAR_LOOP}.{name} = constant i8 0"]))
    return module


def _kept_apart(definition: re.Match[str]) -> str:
    return definition[0].removesuffix("{") + "noinline {"


def object_of(module: Any) -> bytes:
    if llvm.get_process_triple().startswith("x86"):
        llvm.set_option("", "-x86-cmov-converter=false")  # a kernel selects where a branch would be a gamble
    module.triple = llvm.get_process_triple()
    module.verify()
    return bytes(target_machine().emit_object(module))


def threads_for(machine: str) -> str:
    """The pool's IR, with this kind of processor's hint that a thread is spinning."""
    call, declaration = _PAUSES.get(machine.lower(), ("", ""))
    return Path(__file__).with_name("threads.ll").read_text().replace("PAUSE", call) + declaration


def object_of_threads() -> bytes:
    return object_of(llvm.parse_assembly(threads_for(platform.machine())))


def _entry_point(name: str, tasks: list[str], roots: list[Root], argument_bytes: int) -> str:
    lines = [
        f"%runtime = alloca [{RUNTIME_WORDS} x ptr], align 8",
        f"%temporaries = alloca [{TEMPORARY_WORDS} x i64], align 8",
        "%context = alloca [4 x ptr], align 8",
    ]

    def load(value: str, base: str, offset: int) -> None:
        lines.append(f"{value}.from = getelementptr i8, ptr {base}, i64 {offset}")
        lines.append(f"{value} = load ptr, ptr {value}.from")

    def store(value: str, base: str, word: int) -> None:
        lines.append(f"{value}.to = getelementptr ptr, ptr {base}, i64 {word}")
        lines.append(f"store ptr {value}, ptr {value}.to")

    for tree, owner, entry in roots:
        load(f"%table{tree}", "%arguments", argument_bytes + 8 * owner)
        load(f"%root{tree}", f"%table{tree}", 8 * entry)
        store(f"%root{tree}", "%runtime", ROOTS + tree)
    load("%parallel_for", "%team", 16)
    store("%parallel_for", "%runtime", PARALLEL_FOR)
    store("%team", "%runtime", THREAD_POOL)
    store("%temporaries", "%runtime", TEMPORARIES)
    store("%arguments", "%context", 0)
    store("%runtime", "%context", 1)
    lines += [f"call void @{task}(ptr %context)" for task in tasks]
    declared = "".join(f"declare void @{task}(ptr)\n" for task in tasks)
    return "\n  ".join([f"{declared}define void @{name}(ptr %arguments, ptr %team) {{", *lines, "ret void }"])
