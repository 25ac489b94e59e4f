"""Triangle counting. Each method is a module with `count(arcs, per_vertex, run) -> Count`."""
