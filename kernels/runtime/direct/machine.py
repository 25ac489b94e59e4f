"""This processor, as LLVM sees it, and machine code loaded into this process."""

import functools
from typing import Any

from tpr.kernels.runtime.forking import no_fork

with no_fork:  # every call into llvmlite holds a lock of its own, and importing it makes some
    import llvmlite
    import llvmlite.binding as llvm


@functools.cache
def description() -> tuple[str, str, str, str]:
    """What machine code depends on, beside its source."""
    with no_fork:
        features = llvm.get_host_cpu_features().flatten()
        return llvm.get_host_cpu_name(), features, llvm.get_process_triple(), llvmlite.__version__


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features, triple, _ = description()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=2, jit=True)


def engine() -> Any:
    with no_fork:  # a second one would replace the first, and free the code that it holds
        return _engine()


@functools.cache
def _engine() -> Any:
    llvm.check_jit_execution()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


def load(code: bytes, *symbols: str) -> list[int]:
    """The addresses of these functions of an object file. It stays loaded for good."""
    with no_fork:
        if not engine().get_function_address(symbols[0]):
            engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            engine().finalize_object()
        addresses = [engine().get_function_address(symbol) for symbol in symbols]
    if not all(addresses):
        raise RuntimeError(f"the compiled code lacks {symbols[0]}")
    return addresses
