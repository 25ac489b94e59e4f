"""Finds out, on the CPU, whether many arcs have an opposite one, and where.

Most two-way networks list each arc's opposite right after it, or list a whole group again the other way
round. Such runs pair their arcs for nothing. Any other order needs a sort, in `staging`.
"""

import numpy as np

from tpr.kernels.primitives.arcs import Arcs
from tpr.kernels.primitives.parallel import lanes, parts_for, share
from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.language import Array, Input, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.tuning import tuning

_SAMPLE_BITS = 9
_CHUNK = 64  # arcs
_MOST_RUNS = 32
_LEAST_PAIRS = 1 / 5  # for each arc. Sorting triples the cost of building, and must save slots to be worth it
_LEAST_IN_RUNS = 3 / 4  # of the arcs with an opposite one
NO_RUNS = np.zeros((0, 3), np.int32)

Span = tuple[int, int]


@ti.func
def _is_sampled(tail: int, head: int, bits: int) -> Value:
    return scattered(tail + head) <= ti.u32(0xFFFFFFFF) >> ti.u32(bits)


@cpu_kernel
def _sample(m: int, parts: int, bits: int, tails: Input, heads: Input, found: Array) -> None:
    """One arc in 2^bits, chosen by its ends alone, so that an opposite one comes too; after their count."""
    for lane in range(lanes(m, parts)):
        _, begin, end = share(lane, m, parts)
        for chunk in range((end - begin + _CHUNK - 1) // _CHUNK):
            first, last, has_one = begin + chunk * _CHUNK, ti.min(begin + chunk * _CHUNK + _CHUNK, end), False
            for arc in range(first, last):
                vectorised()
                has_one |= _is_sampled(tails[arc], heads[arc], bits)
            for arc in range(first, ti.select(has_one, last, first)):
                if _is_sampled(tails[arc], heads[arc], bits) and found[0] < found.shape[0]:
                    found[ti.min(ti.atomic_add(found[0], 1) + 1, found.shape[0] - 1)] = arc


@ti.func
def _is_stray(tails: Template, heads: Template, arc: int, start: int, shift: int) -> Value:
    """With a shift of 1, every other arc is itself an opposite one."""
    is_tested = (arc - start) & ti.select(shift == 1, 1, 0) == 0
    return is_tested & ((tails[arc] != heads[arc + shift]) | (heads[arc] != tails[arc + shift]))


@ti.func
def _run_length(tails: Template, heads: Template, start: int, shift: int, way: Template, most: int) -> int:
    """How many arcs from `start` on, or before it if `way` is -1, have their opposite `shift` places on."""
    length, has_stray = 0, False
    while (length + _CHUNK <= most) & (not has_stray):
        first = start + length if ti.static(way > 0) else start - length - _CHUNK
        for arc in range(first, first + _CHUNK):
            vectorised()
            has_stray |= _is_stray(tails, heads, arc, start, shift)
        length += ti.select(has_stray, 0, _CHUNK)
    while length < most:
        if _is_stray(
            tails, heads, start + length if ti.static(way > 0) else start - length - 1, start, shift
        ):
            break
        length += 1
    return length


@cpu_kernel
def _extend(arc: int, shift: int, least: int, most: int, tails: Input, heads: Input, run: Array) -> None:
    """To a run between these bounds."""
    if shift > 0:
        before = _run_length(tails, heads, arc, shift, -1, arc - least)
        run[0] = arc - before + ti.select(shift == 1, before & 1, 0)
        most_on = ti.select(shift == 1, most, ti.min(most, run[0] + shift)) - arc
        run[1] = arc + _run_length(tails, heads, arc, shift, 1, most_on)


def _sampled_pairs(arcs: Arcs, terminals: tuple[int, int]) -> tuple[Vector, Vector, int]:
    """Some inner arcs, how far on their opposite ones are, and how many inner arcs it looked at."""
    found, bits = np.zeros(4 << _SAMPLE_BITS, np.int32), max(arcs.m.bit_length() - _SAMPLE_BITS, 0)
    _sample(arcs.m, parts_for(arcs.m), bits, arcs.tails, arcs.heads, found)
    sample = np.sort(found[1 : found[0] + 1])
    tails, heads = arcs.tails[sample], arcs.heads[sample]
    low, high = np.minimum(tails, heads), np.maximum(tails, heads)
    is_inner = (low != high) & np.logical_and.reduce([(low != end) & (high != end) for end in terminals])
    keys = (low.astype(np.int64) << 32 | high)[is_inner]
    order = np.argsort(keys, kind="stable")
    sample, keys, tails = sample[is_inner][order], keys[order], tails[is_inner][order]
    paired = np.flatnonzero((keys[1:] == keys[:-1]) & (tails[1:] != tails[:-1]))
    return sample[paired], sample[paired + 1] - sample[paired], len(sample)


def _run_through(arcs: Arcs, arc: int, shift: int, taken: list[Span]) -> tuple[int, int]:
    """The longest, of arcs that are not taken."""
    (least, most), (their_least, their_most) = (
        (max(end for _, end in taken if end <= each), min(first for first, _ in taken if first > each))
        for each in (arc, arc + shift)
    )
    least = max(least, their_least - shift, arc + 1 - shift if shift > 1 else 0)
    run = np.empty(2, np.int32)
    _extend(arc, shift, least, min(most, their_most - shift), arcs.tails, arcs.heads, run)
    first, end = run.tolist()
    return first, end + (end - first) % 2 * (shift == 1)


def mirrored_runs(arcs: Arcs, terminals: tuple[int, int]) -> Vector | None:
    """Rows of a first arc, an end and a shift: each arc in between has its opposite that many places on.

    With a shift of 1, every other arc has. No arc is in two runs. None if opposite arcs are worth a sort.
    """
    if arcs.m < tuning.pairing_from:
        return NO_RUNS
    firsts, shifts, sampled = _sampled_pairs(arcs, terminals)
    if (pairs := len(firsts)) <= _LEAST_PAIRS * sampled:
        return NO_RUNS
    runs: list[tuple[int, int, int]] = []
    taken = [(-1, 0), (arcs.m, arcs.m + 1)]
    while len(firsts) and len(runs) <= _MOST_RUNS * (1 - len(firsts) / pairs) + 2:  # for as long as they pay
        values, counts = np.unique(shifts, return_counts=True)
        shift = int(values[counts.argmax()])
        first, end = _run_through(arcs, int(firsts[shifts == shift][0]), shift, taken)
        runs.append((first, end, shift))
        for begin, stop in [(first, end), (first + shift, end + shift)][: 1 + (shift > 1)]:
            taken.append((begin, stop))
            is_left = ((firsts < begin) | (firsts >= stop)) & (
                (firsts + shifts < begin) | (firsts + shifts >= stop)
            )
            firsts, shifts = firsts[is_left], shifts[is_left]
    return np.array(runs, np.int32) if len(firsts) <= (1 - _LEAST_IN_RUNS) * pairs else None
