"""Shortest and critical paths. A method is a module with a `GRAPH` workspace and `solve(graph, arcs, run)`.

`solve` lowers `distance` from its starting values until no arc can lower it further, and returns a vertex on
a cycle of `predecessor` links if it finds that this will never happen.
"""
