"""Reading and counting in memory that other threads change."""

from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti


@ti.func
def peek(field: Template, index: int) -> Value:
    """Read an entry that another thread may be changing. It costs nothing where a plain read is safe.

    From Taichi's own backends, a plain read of 64 bits is two of 32, and an atomic can land between them.
    """
    value = ti.cast(0, field.dtype)
    if ti.static(device.tears_reads and field.dtype == ti.i64):
        value = ti.atomic_add(field[index], 0)
    else:
        value = field[index]
    return value


@ti.func
def lower_to(field: Template, index: int, value: Value) -> Value:
    """An atomic min. Returns whether it changed the entry."""
    lowers = True
    if ti.static(not device.tears_reads or field.dtype != ti.i64):  # most offers lose, as a plain read shows
        lowers = value < field[index]
    if lowers:
        lowers = value < ti.atomic_min(field[index], value)
    return lowers
