"""Every size at which a path switches on or a loop pauses, and a value at which a tiny graph gets there.

None is compiled into a kernel. One that a kernel needs is a `constant` of its workspace, so after changing
them, drop the idle workspaces with `tpr.release()`.
"""

import contextlib
from collections.abc import Iterator

_LOWERED: dict[str, int] = {}


class _Threshold:
    def __init__(self, value: int, lowered: int) -> None:
        self._value, self._lowered = value, lowered

    def __set_name__(self, owner: type, name: str) -> None:
        setattr(owner, name, self._value)
        _LOWERED[name] = self._lowered


def _size(value: int, lowered: int) -> int:
    return _Threshold(value, lowered)  # type: ignore[return-value]


class Tuning:
    # Steps that a long CPU kernel takes before it returns, so that progress and Ctrl-C get a turn.
    slice = _size(1 << 23, lowered=32)
    report_ms = _size(40, lowered=0)  # between figures that cost something to measure
    threads_from = _size(4096, lowered=0)  # vertices and arcs below which a run wakes no other thread
    brief_size = _size(1 << 17, lowered=0)  # and below which it wakes none for its first few launches
    brief_launches = _size(12, lowered=0)
    items_per_thread = _size(1 << 14, lowered=2)
    partition_from = _size(350_000, lowered=4)  # rows that outgrow the cache
    prefetch_from = _size(1 << 16, lowered=16)  # vertices that outgrow the nearer caches
    least_taichi_room = _size(1 << 18, lowered=1 << 8)  # entries of a field that Taichi allocates
    tokenize_from = _size(1 << 22, lowered=0)  # bytes that numpy reads before the kernel has loaded
    narrow_from = _size(1 << 17, lowered=8)  # integers from which a kernel checks them faster than numpy
    kept_from = _size(
        1 << 15, lowered=0
    )  # vertices and arcs from which rebuilding rows costs more than memory

    small_round = _size(2048, lowered=6)  # arcs up to which one CPU thread is cheaper than a barrier
    small_gpu_round = _size(1024, lowered=3)  # vertices up to which one block is cheaper than a launch
    rounds_per_launch = _size(1024, lowered=3)  # of those
    thread_row = _size(8, lowered=2)  # arcs up to which a GPU thread has a row to itself
    tile_row = _size(256, lowered=4)  # and up to which a tile has it; a longer one gets a block
    team_blocks = _size(1 << 16, lowered=1)  # in a loop over long rows; then its threads fit 32 bits
    outbox = _size(2048, lowered=3)  # pushes that a block gathers; `block.SCRATCH` has room for this many
    hops = _size(32, lowered=2)  # arcs along which a `vertex-centric` thread follows its flow in one round
    gpu_hops = _size(3, lowered=2)  # fewer, since a GPU's round lasts as long as its slowest thread
    pairing_row = _size(32, lowered=4)  # arcs among which a GPU thread looks for an opposite one
    race_after_ms = _size(250, lowered=0)  # of solving on the CPU, before `auto` has a GPU join in

    arc_block = _size(1024, lowered=4)  # arcs that are read in their own order; an even number
    pairing_from = _size(1 << 15, lowered=8)  # arcs from which it pays to look for opposite ones
    stencil_from = _size(1 << 13, lowered=0)  # and to look for a grid
    reduce_from = _size(1 << 19, lowered=0)  # slots and vertices from which reductions pay
    credit_percent = _size(100, lowered=5)  # of a method's usual credit; see `policy`
    relabel_after = _size(4, lowered=1)  # scans of the network by pseudoflow
    turn_from = _size(16, lowered=1)  # deficits for each excess, from which it pays to move the deficits
    windows_from = _size(4096, lowered=0)  # vertices from which push-relabel's refinements pay
    least_allowance = _size(30_000, lowered=8)  # relabel work that pays for a global relabel's launches
    deep_from = _size(64, lowered=1)  # levels above which the first wave is narrow beside the network
    wide_level = _size(4096, lowered=2)
    search_batch = _size(64, lowered=2)  # vertices between two looks at the budget
    region_vertices = _size(1 << 14, lowered=2)  # at least; four times as many if the threads still get work
    wide_pass = _size(1024, lowered=2)  # queued vertices from which all threads grow a forest
    wave_visits = _size(1024, lowered=1)  # of blocks, that a thread makes in a launch if it finds them
    tile_sweeps = _size(16, lowered=2)  # in a GPU's visit to a tile: enough for flow to cross it
    energy_block = _size(64, lowered=4)  # cells whose energy is added up again if one of them changes
    small_colour = _size(4096, lowered=2)  # edges that are not worth a barrier

    first_tree_from = _size(256, lowered=0)  # vertices from which the simplex grows its first tree
    twigs_from = _size(256, lowered=0)  # and from which the flows that are forced are looked for
    narrow_plan = _size(2000, lowered=3)  # rows of a transport from which only a few columns get prices
    head_start = _size(4, lowered=0)  # slices that the network simplex runs before cost scaling joins in

    ranked_from = _size(48, lowered=2)  # degree up to which the input's numbering, and locality, is kept
    rows_per_ticket = _size(32, lowered=2)
    rows_per_stripe = _size(1024, lowered=2)
    edges_per_launch = _size(1 << 17, lowered=16)
    rows_per_launch = _size(1 << 11, lowered=4)

    gpu_lanes = _size(1 << 26, lowered=1)  # of all the batches of sources that a GPU has at once
    pair_scans = _size(128, lowered=1)  # of the network, after which one of many flows is left to `auto`

    sweeps_from = _size(1 << 18, lowered=24)  # arcs
    pivot_trial = _size(128, lowered=2)  # vertices that a search sees before it judges its pivot

    path_batch = _size(32, lowered=2)  # vertices whose data is loaded together, in place of a prefetch
    path_offers = _size(256, lowered=2)  # shorter ways that are listed before any is taken
    bucket_patience = _size(4, lowered=1)  # scans of the whole graph, before Dijkstra takes over
    reorder_after = _size(6, lowered=1)  # scans of the whole graph by Bellman-Ford's queue
    few_touched = _size(
        16, lowered=2
    )  # vertices for each that a search touched, if a list is to beat a sweep
    bucket_entries = _size(1 << 16, lowered=0)  # room beyond two for each vertex

    @contextlib.contextmanager
    def lowered(self) -> Iterator[None]:
        before = dict(vars(self))
        vars(self).update(_LOWERED)
        try:
            yield
        finally:
            vars(self).clear()
            vars(self).update(before)


tuning = Tuning()
