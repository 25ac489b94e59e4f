"""The lightest cut with no terminals given. Each method is a module with `lightest(arcs, run) -> Lightest`.

The arcs have int64 weights whose sum fits, on at least two vertices. A cut's weight is that of the arcs that
leave its side.
"""
