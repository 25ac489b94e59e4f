"""The frontier that every parallel algorithm shares: a compacted queue of vertices, round by round.

A round applies each of its `steps` to every queued vertex, with a barrier between steps. A step is a function
`(graph, crew, vertex)`: the crew is the threads that have the vertex, and may `push` vertices for the next
round. The frontier sizes each crew to its row, so that no algorithm has to:

    slot, last = crew.row(graph, v)
    while slot < last:
        ...
        slot += crew.width

Small rounds run one after another inside a launch, and the host reads the state once for many launches, so
depth costs few syncs.
"""
