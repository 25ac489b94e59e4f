"""The reader's way to the tokenizer kernel. It runs on the CPU, whatever the arch."""

from collections.abc import Callable
from typing import Any

from tpr.core import device
from tpr.core.errors import InputError


def is_worth_a_kernel(size: int) -> bool:
    from tpr.kernels.runtime.tuning import tuning

    return size >= tuning.tokenize_from


def block_parser(compiling: Callable[[], object] = lambda: None, **shape: int) -> Callable[[bytes], Any]:
    """`Tokenizer.parse` for lines of this `Shape`."""
    from tpr.kernels.runtime.run import Run
    from tpr.kernels.text.tokenizer import Shape, Tokenizer

    tokenizer = Tokenizer(Shape(**shape))  # type: ignore[arg-type]

    def listen(phase: str, _: object) -> None:
        if phase == "compile":
            compiling()

    def parse(block: bytes) -> Any:
        with device.tpr_errors():
            try:
                backend = device.backend("cpu", listen)
            except InputError:
                return None
            with Run(backend, device.thread_count(), listener=listen):
                return tokenizer.parse(block)

    return parse
