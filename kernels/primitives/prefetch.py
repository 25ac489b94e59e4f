"""A prefetch for the CPU, which Taichi lacks."""

from tpr.kernels.runtime.language import PREFETCH_MARK, Template, ti

HINTS = 8


@ti.func
def prefetch(hints: Template, site: Template, field: Template, index: int) -> None:
    """Start loading an integer entry, which must exist. Calls that follow each other need different sites.

    `hints` is a field of HINTS entries that nothing reads. The direct backend finds the mark, and puts a
    prefetch in place of the load and the store.
    """
    hints[site] = ti.i32(field[index]) ^ PREFETCH_MARK
