"""Plain loops that the CPU runs in vector lanes.

    for i in range(begin, end):
        vectorised()
        total += ti.min(a[i], b[i + shift])

A loop of exactly WIDTH turns becomes straight vector code, and a `bundle` that only such loops index stays in
registers between them.
"""

from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import VECTOR_MARK, VECTOR_WIDTH, Template, Value, ti

WIDTH = VECTOR_WIDTH


@ti.func
def vectorised() -> None:
    """As the first statement of an innermost `for`, it makes two promises.

    No turn reads or writes an entry that another writes, though all may add to a variable or take its least
    or greatest. And no sum that makes an index overflows. It does nothing but on the direct CPU route.
    """
    if ti.static(device.is_cpu):
        ti.lang.impl.call_internal(VECTOR_MARK)


@ti.func
def bundle(kind: Template) -> Value:
    """A local variable for each lane."""
    return ti.Vector.zero(kind, WIDTH)
