"""What the threads of a GPU block work out together. All of them must make the same calls.

A loop that uses these runs over `whole_blocks`, so that no thread is missing at a barrier.

Such a loop declares one `ti.simt.block.SharedArray((SCRATCH,), ti.i32)`, and no other. Taichi gives shared
arrays of different loops the same name by chance, and then they all get the size of one.
"""

from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.language import Template, Value, ti

# The parts of the scratch: counts; two words for each thread; the frontier's outbox. A block of more than 256
# threads has no outbox.
_OWN, OUTBOX, SCRATCH = 8, 8 + 2 * 256, 8 + 2 * 256 + 2048
_NO_THREAD = 1 << 16


@ti.func
def whole_blocks(threads: int) -> int:
    return (threads + device.block - 1) // device.block * device.block


@ti.func
def at(place: int, thread: int) -> int:
    """A fixed place in the scratch. On Vulkan, a constant index is wrongly shared among a kernel's loops."""
    return place + thread // _NO_THREAD if ti.static(device.arch == "vulkan") else place


@ti.func
def _put(scratch: Template, thread: int, value: Value) -> None:
    scratch[_OWN + 2 * thread], scratch[_OWN + 2 * thread + 1] = ti.i32(value), ti.i32(value >> 32)


@ti.func
def _get(scratch: Template, thread: int) -> Value:
    return ti.i64(scratch[_OWN + 2 * thread + 1]) << 32 | ti.i64(ti.u32(scratch[_OWN + 2 * thread]))


@ti.func
def running_total(scratch: Template, value: Value, most: Value, thread: int, width: int) -> Value:
    """In each team of `width` threads, a power of two: the sum before this thread's value, and of all.

    Values are zero or more. Sums stop at `most`, which must be below 2^62.
    """
    lane, reach, own = thread & (width - 1), 1, ti.i64(ti.min(value, most))
    before, total = ti.i64(0), own
    if width > 1:
        _put(scratch, thread, own)
        ti.simt.block.sync()
        while reach < width:
            if lane >= reach:
                own = ti.min(own + _get(scratch, thread - reach), most)
            ti.simt.block.sync()
            _put(scratch, thread, own)
            ti.simt.block.sync()
            reach *= 2
        total = _get(scratch, thread - lane + width - 1)
        if lane > 0:
            before = _get(scratch, thread - 1)
        ti.simt.block.sync()
    return before, total


@ti.func
def from_leader(scratch: Template, value: Value, thread: int, width: int) -> Value:
    """The value of the team's first thread."""
    found = ti.i64(value)
    if width > 1:
        _put(scratch, thread, found)
        ti.simt.block.sync()
        found = _get(scratch, thread & -width)
        ti.simt.block.sync()
    return found


@ti.func
def least_in_team(scratch: Template, value: int, thread: int, width: int) -> int:
    leader, found = thread & -width, value
    if width > 1:
        if thread == leader:
            scratch[_OWN + leader] = value
        ti.simt.block.sync()
        if thread != leader:
            ti.atomic_min(scratch[_OWN + leader], value)
        ti.simt.block.sync()
        found = scratch[_OWN + leader]
        ti.simt.block.sync()
    return found
