"""Maximum flow. Each method is a module with `solve(network, n, run)`; see `network.bcsr` for the state.

`solve` returns what knows each vertex's side, or None if the network's heights do. A method that sets
`SEEKS_GRID` gets a grid's network where the arcs prove to be one.
"""
