"""Maximum flow. Each method is a module with `solve(network, n, run)`; see `bcsr` for the state."""
