"""Strong components. Each method is a module with `representatives(arcs, run)`: one vertex for each."""
