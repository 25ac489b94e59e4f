"""The reader's way to the tokenizer kernel."""

from collections.abc import Callable
from typing import Any

from tpr import device

KERNEL_FROM_BYTES = 1 << 22  # below this, numpy is done before the kernel has loaded


def is_worth_a_kernel(size: int) -> bool:
    return size >= KERNEL_FROM_BYTES


@device.on_device_thread
def block_parser(**shape: int) -> Callable[[bytes], Any] | None:
    """`Tokenizer.parse` for lines of this `Shape`; None where it cannot run."""
    if device.start() != "cpu":
        return None
    from kernels.text.tokenizer import Shape, Tokenizer

    tokenizer = Tokenizer(Shape(**shape))  # type: ignore[arg-type]
    return device.on_device_thread(lambda block: tokenizer.parse(block) if device.start() == "cpu" else None)
