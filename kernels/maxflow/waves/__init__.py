"""Push-relabel over a grid's planes, in vector lanes and on all threads: the method for long ways on a grid.

A block of WIDTH consecutive cells is the unit of work (`blocks`). Sweeps run up and down over the blocks that
are due, so that one sweep carries flow, or a distance, a long way (`sweeps`). Sweeps that push take turns
with sweeps that make the heights exact (`phases`). Where little is to be done, a tree search is over sooner.

A GPU has the same planes, and sweeps tiles of them in shared memory (`tiling`, `visits`, `on_gpu`).
"""
