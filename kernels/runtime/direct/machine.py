"""This processor, as LLVM sees it, and machine code loaded into this process."""

import contextlib
import functools
import sys
from typing import Any

from tpr.kernels.runtime.direct import elf
from tpr.kernels.runtime.forking import no_fork

# What x86 processors since about 2015 have. Code for that level can come with a wheel.
_COMMON_LEVEL = "x86-64-v3"
_COMMON_FEATURES = ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "popcnt")
_ON_LINUX = {"bmi": "bmi1", "lzcnt": "abm"}


class LoadError(RuntimeError):
    """This process cannot run machine code of its own making."""


def _llvm() -> Any:
    try:
        with no_fork:  # every call into llvmlite holds a lock of its own, and importing it makes some
            import llvmlite.binding
    except (ImportError, OSError) as error:
        raise LoadError(error) from None
    return llvmlite.binding


def _linux_lists_the_common_features() -> bool:
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        flags = next((line for line in lines if line.startswith("flags")), "").split()
        return all(_ON_LINUX.get(each, each) in flags for each in _COMMON_FEATURES)
    return False


@functools.cache
def description() -> tuple[str, str, str]:
    """What machine code depends on, beside its source: the processor, its features and the system."""
    if sys.platform == "linux" and _linux_lists_the_common_features():
        return _COMMON_LEVEL, "", sys.platform
    with no_fork:
        features = _llvm().get_host_cpu_features()
        if all(map(features.get, _COMMON_FEATURES)):
            return _COMMON_LEVEL, "", sys.platform
        return _llvm().get_host_cpu_name(), features.flatten(), sys.platform


def target_machine() -> Any:
    llvm = _llvm()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features, _ = description()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=2, jit=True)


def engine() -> Any:
    with no_fork:  # a second one would replace the first, and free the code that it holds
        return _engine()


@functools.cache
def _engine() -> Any:
    _llvm().check_jit_execution()
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), target_machine())


def _load_by_llvm(code: bytes, symbols: tuple[str, ...]) -> list[int]:
    with no_fork:
        if not engine().get_function_address(symbols[0]):
            engine().add_object_file(_llvm().ObjectFileRef.from_data(code))
            engine().finalize_object()
        return [engine().get_function_address(symbol) for symbol in symbols]


def load(code: bytes, *symbols: str) -> list[int]:
    """The addresses of these functions of an object file. It stays loaded for good."""
    try:
        addresses = (elf.load(code, symbols) if sys.platform == "linux" else None) or _load_by_llvm(
            code, symbols
        )
    except OSError as error:
        raise LoadError(error) from None
    if not all(addresses):
        raise LoadError(f"the compiled code lacks {symbols[0]}")
    return addresses
